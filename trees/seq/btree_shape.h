// The nodes of a B+tree, and the steps that change its shape.
//
// A branch pairs each child with the lower bound of the child's keys. Slot 0 repeats the bound that
// the parent holds for the branch, and searches skip it; down the left edge it is any key. So items
// move between branches just as they do between leaves, each carrying its own bound.
//
// Below the root, a branch has at least min_fill children and a leaf at least one item. A root
// branch has at least two children. A root leaf may be empty, or missing.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/racy.h>
#include <grain/trees/node/packed_leaf.h>

namespace grain::detail {

template <class Context, size_t Capacity>
class btree_shape {
 protected:
  using K = typename Context::key_type;
  using V = typename Context::mapped_type;

  using order = typename Context::order_type;

  using leaf =
      leaf_node<order, V, Capacity != 0 ? Capacity : natural_capacity<K, V>(), Context::optimistic>;
  using branch = fat_node<order, fat_header*, Capacity != 0 ? Capacity : natural_fanout<order>(),
                          Context::optimistic>;

  // Enough levels for 2^48 leaves.
  static constexpr size_t max_height = 48 / (std::bit_width(branch::min_fill) - 1);

  // The branches above a node, from the root down, and the child taken in each.
  struct path {
    [[nodiscard]] fat_header* child(size_t level) const noexcept {
      return *nodes[level]->payload(indexes[level]);
    }

    // What the node's keys must be below. Null down the right edge.
    [[nodiscard]] const K* upper_bound() const noexcept {
      for (size_t level = depth; level-- != 0;) {
        const size_t next = indexes[level] + size_t{1};
        if (next != nodes[level]->size()) return nodes[level]->key(next);
      }
      return nullptr;
    }

    size_t depth;
    branch* nodes[max_height];
    uint16_t indexes[max_height];
  };

  // Branches allocated before anything is changed, so that a change cannot fail half-way.
  class spares {
   public:
    explicit spares(Context& context) noexcept : context_(context) {}
    ~spares() {
      while (count_ != 0) context_.destroy(take());
    }

    // Gets as many as attach() needs to give the last branch of `trail` one more child.
    bool reserve(const path& trail) noexcept {
      size_t level = trail.depth;
      while (level != 0 && trail.nodes[level - 1]->full()) --level;
      for (size_t wanted = trail.depth - level + (level == 0 ? 1 : 0); count_ < wanted; ++count_) {
        nodes_[count_] = context_.template create<branch>();
        if (nodes_[count_] == nullptr) return false;
      }
      return true;
    }

    branch* take() noexcept { return nodes_[--count_]; }

   private:
    Context& context_;
    size_t count_ = 0;
    branch* nodes_[max_height + 1];
  };

  [[nodiscard]] GRAIN_INLINE fat_header* root() const noexcept { return root_.load(relaxed); }
  // The number of branches above each leaf.
  [[nodiscard]] GRAIN_INLINE size_t height() const noexcept { return height_.load(relaxed); }

  // The last leaf, if it is packed and the latest change of shape made it for a new greatest key.
  // Otherwise null. Every other step that adds or removes a leaf forgets it.
  [[nodiscard]] GRAIN_INLINE leaf* growing_end() const noexcept {
    return growing_end_.load(relaxed);
  }

  void set_growing_end(leaf* node) noexcept {
    if constexpr (is_packed<leaf>) growing_end_.store(node, relaxed);
  }

  void set_root(fat_header* node, size_t new_height) noexcept {
    set_growing_end(nullptr);
    root_.store(node, relaxed);
    height_.store(static_cast<uint8_t>(new_height), relaxed);
  }

  // Makes `top` the root, or its child if it has only one.
  void set_root_branch(Context& context, branch* top, size_t new_height) noexcept {
    if (top->size() > 1) return set_root(top, new_height);
    set_root(*top->payload(0), new_height - 1);
    empty_and_discard(context, top);
  }

  // A discarded node's destructor may never run.
  template <class Node>
  static void empty_and_discard(Context& context, Node* node) noexcept {
    if constexpr (std::is_same_v<Node, branch>) {
      for (size_t i = 0; i < node->size(); ++i) context.retire_separator(*node->key(i));
    }
    if constexpr (!std::is_trivially_destructible_v<K>) node->erase(0, node->size());
    context.discard(node);
  }

  static void replace_separator(Context& context, branch& node, size_t i, const K& key) noexcept {
    context.retire_separator(*node.key(i));
    node.replace_key(i, key);
  }

  // Puts `child` at `index` of the last branch of `trail`, splitting full branches upwards. With
  // an empty trail, `child` becomes the right sibling of the root.
  void attach(const path& trail, size_t index, const K* bound, fat_header* child,
              spares& spare) noexcept {
    set_growing_end(nullptr);
    for (size_t level = trail.depth; level-- != 0;) {
      branch* parent = trail.nodes[level];
      if (!parent->full()) return parent->insert(index, *bound, child);
      branch* right = spare.take();
      insert_splitting(*parent, *right, (branch::capacity + 1) / 2, index, *bound, child);
      bound = right->key(0);
      child = right;
      if (level != 0) index = trail.indexes[level - 1] + size_t{1};
    }
    branch* top = spare.take();
    top->insert(0, *bound, root());
    top->insert(1, *bound, child);
    set_root(top, height() + 1);
  }

  // Restores the fill of the node under `trail`, and then of the branches above it.
  void mend(Context& context, const path& trail) noexcept {
    size_t level = trail.depth;
    if (level == 0) return;
    set_growing_end(nullptr);
    bool merged = level == height() ? mend_child<leaf>(context, trail, level - 1)
                                    : mend_child<branch>(context, trail, level - 1);
    while (merged && --level != 0) merged = mend_child<branch>(context, trail, level - 1);
    if (merged) set_root_branch(context, trail.nodes[0], height());
  }

  // Evens out the crowded leaf under `trail` with a sibling that has a good deal of room. This
  // keeps leaves fuller than splitting alone would.
  bool spill(Context& context, const path& trail) noexcept {
    if (trail.depth == 0) return false;
    branch& parent = *trail.nodes[trail.depth - 1];
    const size_t index = trail.indexes[trail.depth - 1];
    for (size_t i = index == 0 ? 1 : index; i <= index + 1 && i < parent.size(); ++i) {
      leaf& left = child_of<leaf>(parent, i - 1);
      leaf& right = child_of<leaf>(parent, i);
      const size_t total = left.size() + right.size();
      if (total + leaf::min_fill > 2 * left.capacity_if_shared(right, total / 2)) continue;
      // The insertion has yet to read its arguments, which a key's destructor could change.
      if (!context.retire_separator(*parent.key(i))) return false;
      left.share(right, total / 2);
      parent.replace_key(i, *right.key(0));
      return true;
    }
    return false;
  }

  // The way down the first or the last edge, through `depth` branches.
  void follow_edge(path& trail, size_t depth, bool last) const noexcept {
    trail.depth = depth;
    for (size_t level = 0; level < depth; ++level) {
      auto* node = static_cast<branch*>(level == 0 ? root() : trail.child(level - 1));
      trail.nodes[level] = node;
      trail.indexes[level] = static_cast<uint16_t>(last ? node->size() - 1 : 0);
    }
  }

  template <class Node>
  static Node& child_of(branch& parent, size_t i) noexcept {
    return *static_cast<Node*>(*parent.payload(i));
  }

 private:
  // Returns whether the parent lost a child.
  template <class Node>
  static bool mend_child(Context& context, const path& trail, size_t level) noexcept {
    branch& parent = *trail.nodes[level];
    if (child_of<Node>(parent, trail.indexes[level]).size() >= Node::min_fill) return false;
    const size_t i = trail.indexes[level] == 0 ? 1 : trail.indexes[level];
    Node& right = child_of<Node>(parent, i);
    if (!merge_or_even_out(child_of<Node>(parent, i - 1), right)) {
      replace_separator(context, parent, i, *right.key(0));
      return false;
    }
    context.retire_separator(*parent.key(i));
    parent.erase(i, 1);
    context.discard(&right);
    return true;
  }

  atomic<fat_header*> root_;
  atomic<leaf*> growing_end_;
  atomic<uint8_t> height_;
};

}  // namespace grain::detail
