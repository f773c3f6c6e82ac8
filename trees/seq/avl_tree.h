// The AVL tree container, one item a node. One writer at a time; readers may race with it.
//
// An optimistic reader validates after loading each link and before following it, so a rotation
// cannot lead it round in a circle. A node's key never changes: an erase relinks nodes instead.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/trees/container.h>
#include <grain/trees/node/reader.h>
#include <grain/trees/node/slots.h>
#include <grain/trees/node/value_maker.h>

namespace grain::detail {

template <class Context>
class avl_tree {
  using K = typename Context::key_type;
  using V = typename Context::mapped_type;

  // Children are indexed by side: 0 for lower keys and 1 for higher.
  struct node : container_node {
    node(const K& new_key, const auto& new_value) noexcept
        : key(new_key), value(produce(new_value)) {}

    [[nodiscard]] node* child(size_t side) const noexcept { return children[side].load(relaxed); }
    [[nodiscard]] node* up() const noexcept { return parent.load(relaxed); }

    uint8_t height = 1;
    atomic<node*> children[2];
    atomic<node*> parent;
    const K key;
    [[no_unique_address]] V value;
  };

 public:
  static constexpr bool makes_values = true;
  static constexpr bool can_be_taken = true;

  struct position {
    V* value;
    node* at;  // The key's node or, if it is absent, the node to hang it on.
    size_t side;
  };

  template <class Probe, class Reader>
  [[nodiscard]] position seek(const Context& context, const Probe& probe,
                              Reader reader) const noexcept {
    position found{};
    node* not_above = nullptr;
    for (node* n = root(); n != nullptr && reader.valid(); n = n->child(found.side)) {
      found.at = n;
      found.side = context.less(probe, n->key) ? 0 : 1;
      not_above = found.side == 1 ? n : not_above;
    }
    if (not_above == nullptr || context.less(not_above->key, probe)) return found;
    return {__builtin_addressof(not_above->value), not_above, 0};
  }

  [[nodiscard]] bool insert(Context& context, const position& where, const K& key,
                            const auto& value) noexcept {
    node* fresh = context.template create<node>(key, value);
    if (fresh == nullptr) return false;
    link(where.at, where.side, fresh);
    rebalance(where.at);
    return true;
  }

  void erase(Context& context, const position& where, size_t) noexcept {
    unlink(where.at);
    context.discard(where.at);
  }

  template <direction Way, class Probe, class Reader, class Visit>
  bool walk(const Context& context, const Probe* from, Reader reader,
            Visit&& visit) const noexcept {
    constexpr size_t ahead = Way == direction::ascending ? 1 : 0;
    node* current = nullptr;
    for (node* n = root(); n != nullptr && reader.valid();) {
      const bool behind = from != nullptr &&
                          (ahead == 1 ? context.less(n->key, *from) : context.less(*from, n->key));
      if (!behind) current = n;
      n = n->child(behind ? ahead : 1 - ahead);
    }
    for (; current != nullptr && reader.valid(); current = step(current, ahead, reader)) {
      if (!visit(item_run<K, V>{__builtin_addressof(current->key),
                                __builtin_addressof(current->value), 1})) {
        return false;
      }
    }
    return true;
  }

  // About how many items are from `from` to `to`.
  template <class From, class To>
  [[nodiscard]] size_t estimate(const Context& context, const From* from,
                                const To* to) const noexcept {
    return sample(context, root(), from, to, 128);
  }

  [[nodiscard]] const K* split_key() const noexcept {
    const node* pivot = root();
    if (pivot != nullptr && pivot->child(0) == nullptr) pivot = pivot->child(1);
    return pivot == nullptr ? nullptr : __builtin_addressof(pivot->key);
  }

  // Gives each side one of the root's subtrees, and puts the root itself back into one of them.
  [[nodiscard]] bool split(Context&, avl_tree& left, avl_tree& right) noexcept {
    node* top = root();
    left.link(nullptr, 0, top->child(0));
    right.link(nullptr, 0, top->child(1));
    link(nullptr, 0, nullptr);
    if (top->child(0) == nullptr) {
      left.graft(top, nullptr, 1);
    } else {
      right.graft(top, nullptr, 0);
    }
    return true;
  }

  [[nodiscard]] bool join(Context&, avl_tree& left, const K&, avl_tree& right) noexcept {
    node* pivot = outermost(right.root(), 0, stable_reader<>{});
    if (pivot != nullptr) right.unlink(pivot);
    const bool onto_left = height_of(left.root()) >= height_of(right.root());
    link(nullptr, 0, (onto_left ? left : right).root());
    if (pivot != nullptr) graft(pivot, (onto_left ? right : left).root(), onto_left ? 1 : 0);
    left.link(nullptr, 0, nullptr);
    right.link(nullptr, 0, nullptr);
    return true;
  }

  // Moves the items of `other` to this empty tree.
  void take(avl_tree& other) noexcept {
    link(nullptr, 0, other.root());
    other.link(nullptr, 0, nullptr);
  }

  void clear(Context& context) noexcept {
    node* top = root();
    link(nullptr, 0, nullptr);
    discard_subtree(context, top);
  }

  [[nodiscard]] bool check(const Context&) const noexcept { return is_sound(root(), nullptr); }

 private:
  [[nodiscard]] node* root() const noexcept { return root_.load(relaxed); }
  static int height_of(const node* n) noexcept { return n == nullptr ? 0 : n->height; }

  // As node/sampling.h does for wide nodes. A lone path lets the node's address choose its side.
  template <class From, class To>
  static size_t sample(const Context& context, const node* n, const From* from, const To* to,
                       size_t paths) noexcept {
    const auto below = [&](size_t side, const From* lo, const To* hi, size_t share) {
      return sample(context, n->child(side), lo, hi, max_of(share, 1));
    };
    if (n == nullptr) return 0;
    if (from != nullptr && context.less(n->key, *from)) return below(1, from, to, paths);
    if (to != nullptr && context.less(*to, n->key)) return below(0, from, to, paths);
    if (from != nullptr || to != nullptr || paths > 1) {
      return 1 + below(0, from, nullptr, paths / 2) + below(1, nullptr, to, paths / 2);
    }
    const uint64_t mixed = reinterpret_cast<uintptr_t>(n) * uint64_t{0x9e37'79b9'7f4a'7c15};
    return 1 + 2 * below(static_cast<size_t>(mixed >> 63), nullptr, nullptr, 1);
  }

  // How much taller the subtree on `side` is than the other.
  static int lean(const node* n, size_t side) noexcept {
    return height_of(n->child(side)) - height_of(n->child(1 - side));
  }

  static int height_from_children(const node* n) noexcept {
    return 1 + height_of(n->child(lean(n, 1) > 0 ? 1 : 0));
  }

  template <class Reader>
  static node* outermost(node* n, size_t side, Reader reader) noexcept {
    node* last = nullptr;
    for (; n != nullptr && reader.valid(); n = n->child(side)) last = n;
    return last;
  }

  // The next node towards `ahead`. An optimistic reader must validate it.
  template <class Reader>
  static node* step(node* n, size_t ahead, Reader reader) noexcept {
    if (node* below = n->child(ahead)) return outermost(below, 1 - ahead, reader);
    node* above = n->up();
    for (; above != nullptr && reader.valid() && above->child(ahead) == n; above = n->up())
      n = above;
    return above;
  }

  // A null parent stands for the root's place.
  void link(node* parent, size_t side, node* child) noexcept {
    (parent == nullptr ? root_ : parent->children[side]).store(child, relaxed);
    if (child != nullptr) child->parent.store(parent, relaxed);
  }

  void replace(node* old, node* fresh) noexcept {
    node* parent = old->up();
    link(parent, parent != nullptr && parent->child(1) == old ? 1 : 0, fresh);
  }

  // Lifts the child on `side` above `n`, and returns it.
  node* rotate(node* n, size_t side) noexcept {
    node* lifted = n->child(side);
    replace(n, lifted);
    link(n, side, lifted->child(1 - side));
    link(lifted, 1 - side, n);
    n->height = static_cast<uint8_t>(height_from_children(n));
    lifted->height = static_cast<uint8_t>(height_from_children(lifted));
    return lifted;
  }

  // Restores balance from `n` up, for as long as heights change.
  void rebalance(node* n) noexcept {
    for (; n != nullptr; n = n->up()) {
      const int before = n->height;
      const size_t tall = lean(n, 1) > 0 ? 1 : 0;
      if (lean(n, tall) > 1) {
        if (lean(n->child(tall), tall) < 0) rotate(n->child(tall), 1 - tall);
        n = rotate(n, tall);
      } else {
        n->height = static_cast<uint8_t>(height_from_children(n));
      }
      if (n->height == before) return;
    }
  }

  void unlink(node* n) noexcept {
    const bool inner = n->child(0) != nullptr && n->child(1) != nullptr;
    node* moved = inner ? outermost(n->child(1), 0, stable_reader<>{}) : n;
    node* shrunk = moved->up();
    replace(moved, moved->child(moved->child(0) != nullptr ? 0 : 1));
    if (inner) {
      replace(n, moved);
      link(moved, 0, n->child(0));
      link(moved, 1, n->child(1));
      moved->height = n->height;
    }
    rebalance(shrunk == n ? moved : shrunk);
  }

  // Adds `pivot` and, beyond it, the subtree `outer` at one end. `outer` is no taller than this.
  void graft(node* pivot, node* outer, size_t side) noexcept {
    node* parent = nullptr;
    node* inner = root();
    for (; inner != nullptr && height_of(inner) > height_of(outer); inner = inner->child(side)) {
      parent = inner;
    }
    link(parent, side, pivot);
    link(pivot, 1 - side, inner);
    link(pivot, side, outer);
    pivot->height = static_cast<uint8_t>(height_from_children(pivot));
    rebalance(parent);
  }

  static void discard_subtree(Context& context, node* n) noexcept {
    if (n == nullptr) return;
    discard_subtree(context, n->child(0));
    discard_subtree(context, n->child(1));
    context.discard(n);
  }

  static bool is_sound(const node* n, const node* parent) noexcept {
    return n == nullptr ||
           (n->up() == parent && n->height == height_from_children(n) && lean(n, 0) <= 1 &&
            lean(n, 1) <= 1 && is_sound(n->child(0), n) && is_sound(n->child(1), n));
  }

  atomic<node*> root_;
};

}  // namespace grain::detail
