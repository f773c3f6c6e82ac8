// The B+tree container. One writer at a time; readers may race with it.
//
// An optimistic reader validates after loading each pointer and before following it, so it only
// enters nodes that were in the tree while it was online, and QSBR keeps those in place. Sizes need
// no validation to be safe, since every size ever stored is within the capacity.
#pragma once

#include <grain/trees/container.h>
#include <grain/trees/node/reader.h>
#include <grain/trees/seq/between.h>
#include <grain/trees/seq/btree_descent.h>
#include <grain/trees/seq/btree_shape.h>

namespace grain::detail {

template <class Context, size_t Capacity>
class btree : btree_shape<Context, Capacity> {
  using shape = btree_shape<Context, Capacity>;
  using K = typename shape::K;
  using V = typename shape::V;
  using leaf = typename shape::leaf;
  using branch = typename shape::branch;
  using path = typename shape::path;
  using shape::height;
  using shape::root;

 public:
  static constexpr bool makes_values = true;
  static constexpr bool can_be_taken = true;
  static constexpr bool can_be_gathered = true;
  static constexpr bool unlinks_subtrees = true;
  using run = typename leaf::template run<false>;

  struct position {
    V* value;  // Null if the key is absent.
    leaf* node;
    size_t index;
  };

  template <class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE position seek(const Context& context, const Probe& probe,
                                           Reader reader) const noexcept {
    if constexpr (is_packed<leaf> && std::is_same_v<Probe, K>) {
      // Keys that arrive in ascending order need no descent.
      if (leaf* last = this->growing_end(); last != nullptr && reader.valid()) {
        if (const size_t end = last->size_if_before(probe, reader); end != 0)
          return {nullptr, last, end};
      }
    }
    leaf* node = leaf_for(context, probe, reader);
    if (node == nullptr) return {};
    const node_position<V> at = node->find(context, probe, reader);
    return {select<V>(at.found, at.payload, nullptr), node, at.index};
  }

  // Returns use(value, found) for a lookup, or otherwise(). The value can be read in any case.
  template <class Probe, class Reader, class Use, class Otherwise>
  GRAIN_INLINE auto peek(const Context& context, const Probe& probe, Reader reader, Use use,
                         Otherwise otherwise) const noexcept {
    leaf* node = leaf_for(context, probe, reader);
    if (node == nullptr) [[unlikely]] {
      return otherwise();
    }
    const node_position<V> at = node->find(context, probe, reader);
    return use(at.payload, at.found);
  }

  using descent = btree_descent<typename shape::order, leaf, branch, V>;

  template <class Reader>
  [[nodiscard]] GRAIN_INLINE descent start_descent(Reader reader) const noexcept {
    fat_header* top = root();
    const size_t levels = height();
    return reader.valid() ? descent{top, levels} : descent{};
  }

  // A hint that insert() or erase() is about to follow.
  static GRAIN_INLINE void prefetch_to_change(const position& at) noexcept {
    if (at.node != nullptr) at.node->prefetch_to_shift(at.index);
  }

  [[nodiscard]] GRAIN_INLINE bool insert(Context& context, const position& at, const K& key,
                                         const auto& value) noexcept {
    if (at.node == nullptr || !at.node->has_room_for(key)) [[unlikely]] {
      if constexpr (is_packed<leaf>) {
        if (at.node != nullptr && at.node == this->growing_end() && at.index == at.node->size()) {
          return append_leaf(context, key, value);
        }
      }
      return insert_growing(context, key, value);
    }
    at.node->insert(at.index, key, value);
    return true;
  }

  // Inserts the first few of some sorted_items, where `at` is the place of the first, if enough of
  // them to fill a leaf lie between two keys of the tree. Returns how many. With zero, which may
  // also be for lack of memory, nothing has changed and the first is left to insert().
  template <class Items>
  [[nodiscard]] GRAIN_INLINE size_t insert_sorted_run(Context& context, const position& at,
                                                      const Items& items) noexcept {
    if (at.node == nullptr || items.size() < leaf::capacity) return 0;
    const bool needs_leaf =
        at.index == at.node->size()
            ? !at.node->has_room_for(items.key(0))
            : context.less(items.key(leaf::capacity - 1), *at.node->key(at.index));
    return needs_leaf ? add_leaf_for_run(context, items) : 0;
  }

  GRAIN_INLINE void erase(Context& context, const position& at, size_t count) noexcept {
    if (at.node->size() - count < leaf::min_fill && height() != 0) [[unlikely]] {
      return erase_shrinking(context, at.node, at.index, count);
    }
    at.node->erase(at.index, count);
  }

  // Starts loading the first leaves of a walk, all at once, and returns whether there are several.
  template <direction Way, class From, class To, class Reader>
  bool anticipate(const Context& context, const From& from, const To& to,
                  Reader any_reader) const noexcept {
    return with_isa<Context::vectored>([&, any_reader](auto isa) GRAIN_INLINE_LAMBDA {
      constexpr size_t one = Way == direction::ascending ? 1 : SIZE_MAX;
      const auto reader = any_reader.on(isa);
      size_t further = 0;
      descend(reader, [&](branch* parent, size_t, bool is_last) GRAIN_INLINE_LAMBDA {
        const size_t size = parent->size();
        const size_t i = parent->child_for(context, from, reader);
        if (is_last) {
          leaf::prefetch(load_child<Reader>(parent, i));
          const size_t end = parent->child_for(context, to, reader);
          further = (end - i) * one < size ? (end - i) * one : 0;
          for (size_t n = 1; n <= further && n <= look_ahead; ++n) {
            leaf::prefetch(load_child<Reader>(parent, i + n * one));
          }
        }
        return i;
      });
      return further > 1;
    });
  }

  template <direction Way, class Probe, class Reader, class Visit>
  GRAIN_INLINE bool walk(const Context& context, const Probe* from, Reader reader,
                         Visit&& visit) const noexcept {
    constexpr bool up = Way == direction::ascending;
    path trail;
    position at = find_start<Way>(context, from, reader, trail);
    for (bool in_stride = false; at.node != nullptr;) {
      const size_t size = at.node->size();
      const size_t edge = at.index < size ? at.index : size;
      const size_t first = up ? edge : 0;
      const size_t last = up ? size : edge;
      if (first != last && !visit(at.node->items(first, last, reader))) return false;
      at.node = step<Way>(trail, in_stride, reader);
      at.index = up ? 0 : leaf::capacity;
    }
    return true;
  }

  [[nodiscard]] auto split_key() const noexcept {
    using handle = key_handle<leaf, K>;
    if (root() == nullptr) return handle();
    return height() == 0 ? middle_key<handle>(*static_cast<leaf*>(root()))
                         : middle_key<handle>(*static_cast<branch*>(root()));
  }

  // Halves the root, in constant time.
  [[nodiscard]] bool split(Context& context, btree& left, btree& right) noexcept {
    if (height() == 0) {
      leaf* upper = halve_root<leaf>(context);
      if (upper == nullptr) return false;
      left.set_root(root(), 0);
      right.set_root(upper, 0);
    } else {
      branch* upper = halve_root<branch>(context);
      if (upper == nullptr) return false;
      left.set_root_branch(context, static_cast<branch*>(root()), height());
      right.set_root_branch(context, upper, height());
    }
    this->set_root(nullptr, 0);
    return true;
  }

  // Hangs the lower tree's root on the facing edge of the taller, in time linear in the height.
  [[nodiscard]] bool join(Context& context, btree& left, const K& bound, btree& right) noexcept {
    if (left.empty() || right.empty()) {
      (left.empty() ? left : right).clear(context);
      take(left.root() == nullptr ? right : left);
      return true;
    }
    const bool onto_left = left.height() >= right.height();
    btree& tall = onto_left ? left : right;
    btree& low = onto_left ? right : left;
    const size_t low_height = low.height();

    path trail;
    tall.follow_edge(trail, tall.height() - low_height, onto_left);
    typename shape::spares spare(context);
    if (!spare.reserve(trail)) return false;

    right.bound_left_edge(context, bound);
    take(tall);
    const size_t index = onto_left && trail.depth != 0 ? trail.nodes[trail.depth - 1]->size() : 0;
    this->attach(trail, index, &bound, low.root(), spare);
    low.set_root(nullptr, 0);

    // A former root may be too empty for its new place. Equal heights leave two of them.
    for (const bool last : {onto_left, !onto_left}) {
      if (height() <= low_height) break;
      this->follow_edge(trail, height() - low_height, last);
      this->mend(context, trail);
    }
    return true;
  }

  // Moves the items of `other` to this empty tree.
  void take(btree& other) noexcept {
    this->set_root(other.root(), other.height());
    other.set_root(nullptr, 0);
  }

  [[nodiscard]] bool is_quick_to_gather() const noexcept { return height() <= 1; }

  // For a tree that is quick to gather: gives the items of each node that fails is_here(node) to a
  // new one. False if memory has run out, and then only some have moved.
  template <class IsHere>
  [[nodiscard]] bool gather(Context& context, const IsHere& is_here) noexcept {
    if (root() == nullptr) return true;
    fat_header* top = height() == 0 ? brought_here<leaf>(context, root(), is_here)
                                    : brought_here<branch>(context, root(), is_here);
    if (top == nullptr) return false;
    this->set_root(top, height());
    if (height() == 0) return true;
    auto& parent = *static_cast<branch*>(top);
    for (size_t i = 0; i < parent.size(); ++i) {
      fat_header* child = brought_here<leaf>(context, *parent.payload(i), is_here);
      if (child == nullptr) return false;
      overwrite<Context::optimistic>(parent.payload(i), child);
    }
    return true;
  }

  // Finds the highest branch in which the ways to `from` and `to` have children between them. If
  // reserve(how many) agrees, it unlinks those, and passes each to keep(btree&). Returns how many
  // items they have.
  template <class From, class To, class Reserve, class Keep>
  size_t unlink_between(Context& context, const From& from, const To* to, Reserve reserve,
                        Keep keep) noexcept {
    path trail;
    find_start<direction::ascending>(context, __builtin_addressof(from), stable_reader<>{}, trail);
    const auto [level, first, last] = children_between(context, trail, to);
    if (first == last || !reserve(last - first)) return 0;
    branch& parent = *trail.nodes[level];
    size_t count = 0;
    for (size_t i = first; i < last; ++i) {
      btree subtree;
      subtree.set_root(*parent.payload(i), height() - level - 1);
      count += count_items(subtree.root(), subtree.height());
      keep(subtree);
      context.retire_separator(*parent.key(i));
    }
    parent.erase(first, last - first);
    trail.depth = level;
    this->mend(context, trail);
    return count;
  }

  void clear(Context& context) noexcept {
    fat_header* top = root();
    const size_t levels = height();
    this->set_root(nullptr, 0);
    if (top != nullptr) discard_subtree(context, top, levels);
  }

  [[nodiscard]] bool check(const Context& context) const noexcept {
    if (const leaf* last = this->growing_end()) {
      path trail;
      this->follow_edge(trail, height(), true);
      if (trail.depth == 0 || trail.child(trail.depth - 1) != last) return false;
    }
    return root() == nullptr ? height() == 0
                             : check_subtree(context, root(), height(), nullptr, nullptr);
  }

 private:
  // How many leaves a walk keeps on their way from memory.
  static constexpr size_t look_ahead = 4;

  template <class Reader>
  static GRAIN_INLINE fat_header* load_child(branch* parent, size_t i) noexcept {
    return Reader::optimistic ? racy_value(parent->payload(i)) : *parent->payload(i);
  }

  // Goes down to a leaf, taking child choose(branch, level, is last) of each branch. Null if there
  // is no leaf or the reader has become invalid.
  template <class Reader, class Choose>
  GRAIN_INLINE leaf* descend(Reader reader, Choose choose) const noexcept {
    fat_header* node = root();
    const size_t levels = height();
    for (size_t level = 0; level < levels; ++level) {
      // The levels above the last are small enough to stay in the cache.
      if (level + 1 == levels) branch::template prefetch<typename Reader::isa>(node);
      if (!reader.valid()) return nullptr;
      auto* parent = static_cast<branch*>(node);
      node = load_child<Reader>(parent, choose(parent, level, level + 1 == levels));
    }
    leaf::template prefetch<typename Reader::isa>(node);
    return reader.valid() ? static_cast<leaf*>(node) : nullptr;
  }

  template <class Probe, class Reader>
  GRAIN_INLINE leaf* leaf_for(const Context& context, const Probe& probe,
                              Reader reader) const noexcept {
    return descend(reader, [&](branch* parent, size_t, bool) GRAIN_INLINE_LAMBDA {
      return parent->child_for(context, probe, reader);
    });
  }

  // The leaf in which a walk starts and the way to it. The index is where the walk's first run
  // starts or, going down, ends.
  template <direction Way, class Probe, class Reader>
  GRAIN_INLINE position find_start(const Context& context, const Probe* from, Reader any_reader,
                                   path& trail) const noexcept {
    constexpr bool up = Way == direction::ascending;
    return with_isa<Context::vectored>([&, from, any_reader](auto isa) GRAIN_INLINE_LAMBDA {
      const auto reader = any_reader.on(isa);
      trail.depth = 0;
      leaf* node = descend(reader, [&](branch* parent, size_t level, bool) GRAIN_INLINE_LAMBDA {
        const size_t size = parent->size();
        const size_t i =
            from != nullptr ? parent->child_for(context, *from, reader) : first_child<Way>(size);
        trail.nodes[level] = parent;
        trail.indexes[level] = static_cast<uint16_t>(i);
        trail.depth = level + 1;
        return i;
      });
      if (node == nullptr || from == nullptr)
        return position{nullptr, node, up ? 0 : leaf::capacity};
      return position{nullptr, node,
                      node->template rank<!up, 0>(context, *from, node->size(), reader)};
    });
  }

  // An optimistic reader can find a branch empty.
  template <direction Way>
  static GRAIN_INLINE size_t first_child(size_t size) noexcept {
    return Way == direction::ascending || size == 0 ? 0 : size - 1;
  }

  // Moves `trail` on to the next leaf. Null at the end, or if the reader has become invalid.
  template <direction Way, class Reader>
  static GRAIN_INLINE leaf* step(path& trail, bool& in_stride, Reader reader) noexcept {
    constexpr size_t one = Way == direction::ascending ? 1 : SIZE_MAX;
    size_t level = trail.depth;
    size_t i = 0;
    do {
      if (level-- == 0) return nullptr;
      i = trail.indexes[level] + one;
    } while (i >= trail.nodes[level]->size());

    for (const bool climbed = level + 1 != trail.depth;;) {
      branch* parent = trail.nodes[level];
      trail.indexes[level] = static_cast<uint16_t>(i);
      fat_header* node = load_child<Reader>(parent, i);
      if (!reader.valid()) return nullptr;
      if (++level == trail.depth) {
        // In its stride, a walk has asked for all but the last of these already.
        const size_t reach = Reader::optimistic ? 0 : look_ahead;
        for (size_t n = std::exchange(in_stride, true) && !climbed ? look_ahead : 1;
             n <= reach && i + n * one < parent->size(); ++n) {
          leaf::prefetch(load_child<Reader>(parent, i + n * one));
        }
        return static_cast<leaf*>(node);
      }
      trail.nodes[level] = static_cast<branch*>(node);
      i = first_child<Way>(trail.nodes[level]->size());
    }
  }

  position trace(const Context& context, const K& key, path& trail) const noexcept {
    const auto& probe = context.probe(key);
    return find_start<direction::ascending>(context, &probe, stable_reader<>{}, trail);
  }

  GRAIN_NOINLINE bool insert_growing(Context& context, const K& key, const auto& value) noexcept {
    if (root() == nullptr) {
      auto* first = context.template create<leaf>();
      if (first == nullptr) return false;
      this->set_root(first, 0);
    }
    path trail;
    position at = trace(context, key, trail);
    if (!at.node->has_room_for(key) && this->spill(context, trail)) at = trace(context, key, trail);
    if (at.node->has_room_for(key)) {
      at.node->insert(at.index, key, value);
      return true;
    }

    typename shape::spares spare(context);
    auto* right = spare.reserve(trail) ? context.template create<leaf>() : nullptr;
    if (right == nullptr) return false;
    const bool is_greatest = at.index == at.node->size() && trail.upper_bound() == nullptr;
    insert_splitting(*at.node, *right, split_point(trail, at), at.index, key, value);
    attach_leaf(trail, right, spare);
    if (is_greatest) this->set_growing_end(right);
    return true;
  }

  // For a new greatest key, when the last leaf has no room. It needs no search.
  GRAIN_NOINLINE bool append_leaf(Context& context, const K& key, const auto& value) noexcept {
    path trail;
    this->follow_edge(trail, height(), true);
    typename shape::spares spare(context);
    auto* right = spare.reserve(trail) ? context.template create<leaf>() : nullptr;
    if (right == nullptr) return false;
    right->insert(0, key, value);
    attach_leaf(trail, right, spare);
    this->set_growing_end(right);
    return true;
  }

  // A run that starts after a leaf's last key fills a new leaf. One that starts among its keys
  // sends the greater ones to the new leaf, so that the rest of the run comes after a last key.
  template <class Items>
  GRAIN_NOINLINE size_t add_leaf_for_run(Context& context, const Items& items) noexcept {
    path trail;
    const position at = trace(context, items.key(0), trail);
    const K* limit = trail.upper_bound();
    if (limit != nullptr && !context.less(items.key(leaf::capacity - 1), *limit)) return 0;

    typename shape::spares spare(context);
    auto* right = spare.reserve(trail) ? context.template create<leaf>() : nullptr;
    if (right == nullptr) return 0;
    const bool is_after = at.index == at.node->size();
    if (is_after) {
      right->fill(items);
    } else {
      insert_splitting(*at.node, *right, at.index + 1, at.index, items.key(0), items.value(0));
    }
    attach_leaf(trail, right, spare);
    return is_after ? right->size() : 1;
  }

  // Makes `right` the next leaf after the one under `trail`.
  void attach_leaf(const path& trail, leaf* right, typename shape::spares& spare) noexcept {
    const size_t index = trail.depth == 0 ? 0 : trail.indexes[trail.depth - 1] + size_t{1};
    const K& bound = *right->key(0);
    this->attach(trail, index, __builtin_addressof(bound), right, spare);
  }

  // How many items stay in a full leaf that splits. At either end of the tree only the new item
  // goes to the outer leaf, so that keys which arrive in order leave full leaves behind.
  static size_t split_point(const path& trail, const position& at) noexcept {
    const size_t size = at.node->size();
    bool first = at.index == 0;
    bool last = at.index == size;
    for (size_t level = 0; level < trail.depth; ++level) {
      first = first && trail.indexes[level] == 0;
      last = last && trail.indexes[level] + size_t{1} == trail.nodes[level]->size();
    }
    return first ? 1 : last ? size : (size + 1) / 2;
  }

  GRAIN_NOINLINE void erase_shrinking(Context& context, leaf* node, size_t index,
                                      size_t count) noexcept {
    path trail;
    trace(context, *node->key(index), trail);
    node->erase(index, count);
    this->mend(context, trail);
  }

  [[nodiscard]] bool empty() const noexcept {
    return root() == nullptr || (height() == 0 && static_cast<leaf*>(root())->size() == 0);
  }

  static size_t count_items(fat_header* node, size_t levels) noexcept {
    if (levels == 0) return static_cast<leaf*>(node)->size();
    auto* parent = static_cast<branch*>(node);
    for (size_t i = 0; i < parent->size(); ++i) __builtin_prefetch(*parent->payload(i));
    size_t count = 0;
    for (size_t i = 0; i < parent->size(); ++i)
      count += count_items(*parent->payload(i), levels - 1);
    return count;
  }

  // The node, or one that has taken its items. Null if memory has run out.
  template <class Node, class IsHere>
  static fat_header* brought_here(Context& context, fat_header* node,
                                  const IsHere& is_here) noexcept {
    auto* old = static_cast<Node*>(node);
    if (is_here(old)) return old;
    auto* fresh = context.template create<Node>();
    if (fresh == nullptr) return nullptr;
    fresh->share(*old, old->size());
    context.discard(old);
    return fresh;
  }

  template <class Node>
  Node* halve_root(Context& context) noexcept {
    auto* lower = static_cast<Node*>(root());
    auto* upper = context.template create<Node>();
    if (upper != nullptr) lower->share(*upper, lower->size() / 2);
    return upper;
  }

  // The left edge is about to get a neighbour, so its first slots must hold a true bound.
  void bound_left_edge(Context& context, const K& bound) noexcept {
    fat_header* node = root();
    for (size_t level = height(); level != 0; --level) {
      shape::replace_separator(context, *static_cast<branch*>(node), 0, bound);
      node = *static_cast<branch*>(node)->payload(0);
    }
  }

  static void discard_subtree(Context& context, fat_header* node, size_t levels) noexcept {
    if (levels == 0) return shape::empty_and_discard(context, static_cast<leaf*>(node));
    auto* parent = static_cast<branch*>(node);
    for (size_t i = 0; i < parent->size(); ++i) {
      discard_subtree(context, *parent->payload(i), levels - 1);
    }
    shape::empty_and_discard(context, parent);
  }

  // The subtree's keys must be from `low` up to but not including `high`. Null is no bound.
  bool check_subtree(const Context& context, fat_header* node, size_t levels, const K* low,
                     const K* high) const noexcept {
    const auto within = [&](const K& first, const K& last) {
      return (low == nullptr || !context.less(first, *low)) &&
             (high == nullptr || context.less(last, *high));
    };
    if (levels == 0) {
      const auto* items = static_cast<leaf*>(node);
      const size_t size = items->size();
      if (size == 0) return node == root();
      return items->is_sorted(context, 0) && within(*items->key(0), *items->key(size - 1));
    }
    auto* parent = static_cast<branch*>(node);
    const size_t size = parent->size();
    if (size < (node == root() ? 2 : branch::min_fill)) return false;
    if (!parent->is_sorted(context, low == nullptr ? 1 : 0)) return false;
    if (low != nullptr && context.less(*low, *parent->key(0))) return false;
    if (!within(*parent->key(low == nullptr ? 1 : 0), *parent->key(size - 1))) return false;
    for (size_t i = 0; i < size; ++i) {
      if (!check_subtree(context, *parent->payload(i), levels - 1, i == 0 ? low : parent->key(i),
                         i + 1 == size ? high : parent->key(i + 1))) {
        return false;
      }
    }
    return true;
  }
};

}  // namespace grain::detail
