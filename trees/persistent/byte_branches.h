// The branches of a B-tree for keys of any length, over any kind of leaf. Each edit returns the new
// root, or zero if memory has run out.
//
// A node has room for a number of bytes, so any change of a key may overflow it. A removal must
// not, so nodes never borrow from each other: one that has run low is merged with a sibling if the
// two fit in one, and is otherwise left as it is. So a branch below the root may have a single
// child. All leaves are at one depth. Route nodes are the exception: a base with no sibling could
// never be joined, and a join may fail, so one that is down to a single child does borrow.
//
// Each separator has at most one slot in a version of the tree, and its box is dropped with it.
//
// With `InPlace`, nodes that have room are changed rather than copied. That is always an edit's
// last step that could fail, and a removal then never fails.
#pragma once

#include <grain/trees/node/key_sequence.h>
#include <grain/trees/persistent/path.h>

namespace grain::detail::persistent {

template <class K, class... Headers>
struct persistent_box : key_box<K, Headers..., node_header> {
  static constexpr uint8_t own_kind = box_kind;
  using persistent_box::key_box::key_box;
};

// A branch or a route node that a draft can make.
template <class Body, uint8_t Kind>
struct persistent_byte_node : Body, node_header {
  static constexpr uint8_t own_kind = Kind;
  static constexpr bool ends_path = false;

  persistent_byte_node() noexcept {}
  GRAIN_INLINE explicit persistent_byte_node(persistent_byte_node* original) noexcept {
    total = original->total;
    height = original->height;
    this->copy_from(*original);
  }
};

// Strings are told apart by their first bytes alone. Any other key's separator is a whole key,
// which a lookup by another type needs.
template <class Order, class Box, uint8_t Kind, size_t Bytes, size_t Capacity, bool Racy = false>
using byte_branch =
    persistent_byte_node<byte_node<Order, link, Box, !Order::is_text || Kind == route_kind,
                                   byte_layout<int32_t, link, Bytes, Capacity, false>, Racy>,
                         Kind>;

inline constexpr size_t most_byte_levels = 24;

template <class Order, class Leaf, class Branch, bool InPlace = false>
struct byte_branches : tree_shape<Order, Branch, Leaf, most_byte_levels> {
  using K = typename Order::key_type;
  using path = persistent::path<Order, Branch, Leaf, most_byte_levels>;
  using box = typename Branch::box_type;
  using separator = loose_key<box>;

  static constexpr size_t most_replaced = 5 * most_byte_levels + 5;

  // False if memory has run out.
  template <class Draft>
  static bool make_separator(Draft& draft, const Order& order, const K& bound,
                             separator& made) noexcept {
    static_cast<encoded_key&>(made) = order.probe(bound);
    if (!Branch::keys_type::has_box(made.size)) return true;
    made.box = draft.template make<box>(bound);
    return made.box != nullptr;
  }

  // In these three, the node under the first `depth` branches of `way` gives way to others, which
  // have `added` more items.

  template <class Draft>
  static GRAIN_INLINE link replace(Draft& draft, const path& way, size_t depth, link child,
                                   std::ptrdiff_t added) noexcept {
    for (; depth != 0; --depth) {
      Branch* parent = writable(draft, way.nodes[depth - 1], added);
      if (parent == nullptr) return 0;
      overwrite<InPlace>(parent->payload(way.index(depth)), child);
      if constexpr (InPlace) return link_to(way.nodes[0]);
      child = link_to(parent);
    }
    return child;
  }

  // It uses `bound` up.
  template <class Draft>
  GRAIN_NOINLINE static link divide(Draft& draft, const path& way, size_t depth, link left,
                                    separator& bound, link right, std::ptrdiff_t added) noexcept {
    for (; depth != 0; --depth) {
      Branch* parent = writable(draft, way.nodes[depth - 1], added);
      if (parent == nullptr) return 0;
      const size_t i = way.index(depth);
      if (insert_if_room(*parent, i + 1, bound, bound.box, right)) {
        overwrite<InPlace>(parent->payload(i), left);
        return replace(draft, way, depth - 1, link_to(parent), added);
      }
      const separator inserted = bound;
      const key_sequence<Branch> all(*parent, i, inserted, inserted.box);
      const auto child = [&, left, right](size_t n) {
        return n == i ? left : n == i + 1 ? right : *parent->payload(n < i ? n : n - 1);
      };
      const size_t cut = all.best_cut();
      left = pack_branch(draft, all, 0, cut, child);
      right = pack_branch(draft, all, cut + 1, all.size(), child);
      if (left == 0 || right == 0) return 0;
      all.load(cut, bound);
      draft.drop(parent);
    }
    if (byte_branches::height(left) + 1 >= most_byte_levels) return 0;
    auto* top = draft.template make<Branch>();
    if (top == nullptr) return 0;
    top->append_payload(left);
    insert_packing(*top, 1, bound, bound.box, right);
    byte_branches::recount(*top);
    return link_to(top);
  }

  // The parent loses its child `gone`. Unless `merged` is zero, that takes the place of the child
  // before, and the bound between the two has been dropped or has gone into it.
  template <class Draft>
  GRAIN_NOINLINE static link remove(Draft& draft, const path& way, size_t depth, size_t gone,
                                    link merged, std::ptrdiff_t added) noexcept {
    for (;; --depth) {
      if (way.nodes[depth - 1]->size() == 1) {
        draft.drop(way.nodes[depth - 1]);
        gone = way.index(depth - 1);
        continue;
      }
      Branch* parent = writable(draft, way.nodes[depth - 1], added);
      if (parent == nullptr) return 0;
      if (merged != 0) {
        overwrite<InPlace>(parent->payload(gone - 1), merged);
      } else {
        drop_box(draft, parent->keys.box(gone == 0 ? 0 : gone - 1));
      }
      parent->erase(gone, 1);
      if (depth == 1) return as_root(draft, link_to(parent));
      merged = parent->size() <= Branch::min_fill
                   ? merge_with_sibling(draft, way, depth - 1, *parent, gone)
                   : 0;
      if constexpr (Branch::own_kind == route_kind) {
        if (merged == 0 && parent->size() == 1 && way.nodes[depth - 2]->size() > 1) {
          return share_with_sibling(draft, way, depth - 1, *parent, added);
        }
      }
      if (merged == 0) return replace(draft, way, depth - 1, link_to(parent), added);
    }
  }

  // What the routing layer asks of its branches.

  template <class Draft>
  static link with_split(Draft& draft, const Order& order, const path& at, link left,
                         const K& bound, link right) noexcept {
    separator between;
    if (!make_separator(draft, order, bound, between)) return 0;
    return divide(draft, at, at.depth, left, between, right, 1);
  }

  // `both` takes the place of children `index` and `index + 1` of the last branch.
  template <class Draft>
  static link with_join(Draft& draft, const path& at, size_t index, link both) noexcept {
    drop_box(draft, at.parent().keys.box(index));
    return remove(draft, at, at.depth, index + 1, both, -1);
  }

  template <class Draft>
  static link without(Draft& draft, const path& at) noexcept {
    return remove(draft, at, at.depth, at.index(), 0, -1);
  }

  // Whether the branches are sound, and check_leaf(leaf, low, high) holds for each leaf. The bounds
  // are as Branch::key() gives them, or null.
  template <class Bound, class CheckLeaf>
  static bool check_branches(const Order& order, link to, const Bound* low, const Bound* high,
                             const CheckLeaf& check_leaf) noexcept {
    if (is_leaf(to)) return check_leaf(*as<Leaf>(to), low, high);
    Branch& node = *as<Branch>(to);
    if (node.size() == 0 || !node.is_sorted(order)) return false;
    size_t total = 0;
    for (size_t i = 0; i < node.size(); ++i) {
      const link child = *node.payload(i);
      const auto check_below = [&](const Bound* from) {
        if (i + 1 == node.size()) return check_branches(order, child, from, high, check_leaf);
        const Bound& until = *node.key(i + 1);
        return (from == nullptr || order.less(*from, until)) &&
               check_branches(order, child, from, __builtin_addressof(until), check_leaf);
      };
      if (byte_branches::height(child) + 1 != node.height) return false;
      if (is_leaf(child) && byte_branches::size(child) == 0) return false;
      if (i == 0) {
        if (!check_below(low)) return false;
      } else if (const Bound& from = *node.key(i); !check_below(__builtin_addressof(from))) {
        return false;
      }
      total += byte_branches::size(child);
    }
    return InPlace || node.total == total;
  }

 protected:
  template <class Draft, class Box>
  static void drop_box(Draft& draft, Box* old) noexcept {
    if (old != nullptr) draft.drop(old);
  }

  // A new branch with keys `first` up to `last`, and child(n) for each n from `first` to `last`.
  template <class Draft, class Child>
  static link pack_branch(Draft& draft, const key_sequence<Branch>& all, size_t first, size_t last,
                          const Child& child) noexcept {
    auto* made = draft.template make<Branch>();
    if (made == nullptr) return 0;
    all.pack(first, last, made->keys);
    for (size_t n = first; n <= last; ++n) made->append_payload(child(n));
    byte_branches::recount(*made);
    return link_to(made);
  }

  // One branch in place of two, or zero if they do not fit or memory has run out.
  template <class Draft>
  static link merge_branches(Draft& draft, Branch& left, const separator& bound,
                             Branch& right) noexcept {
    const key_sequence<Branch> all(left, &bound, right);
    const bool needs_it = left.size() == 1 || right.size() == 1;
    if (!needs_it && all.size() >= Branch::capacity - Branch::min_fill) return 0;
    if (!all.fits(0, all.size(), needs_it ? 8 : 6)) return 0;
    const link both = pack_branch(draft, all, 0, all.size(), [&](size_t n) {
      return n < left.size() ? *left.payload(n) : *right.payload(n - left.size());
    });
    if (both == 0) return 0;
    draft.drop(&left);
    draft.drop(&right);
    return both;
  }

  // `top` as a root: itself, or the first node below it that has more than one child.
  template <class Draft>
  static link as_root(Draft& draft, link top) noexcept {
    while (!is_leaf(top) && as<Branch>(top)->size() == 1) {
      draft.drop(as<Branch>(top));
      top = *as<Branch>(top)->payload(0);
    }
    return top;
  }

 private:
  template <class Draft>
  static GRAIN_INLINE Branch* writable(Draft& draft, Branch* node, std::ptrdiff_t added) noexcept {
    if constexpr (InPlace) {
      return node;
    } else {
      Branch* copy = draft.edit(node);
      if (copy != nullptr) copy->total += static_cast<uint64_t>(added);
      return copy;
    }
  }

  // Merges `node`, which stands for the one under `depth` branches, with a sibling if it can. Then
  // `gone` is the index of the right one.
  template <class Draft>
  static link merge_with_sibling(Draft& draft, const path& way, size_t depth, Branch& node,
                                 size_t& gone) noexcept {
    Branch& parent = *way.nodes[depth - 1];
    const size_t index = way.index(depth);
    const auto at = [&](size_t i) -> Branch& {
      return i == index ? node : *as<Branch>(*parent.payload(i));
    };
    for (gone = index == 0 ? 1 : index; gone <= index + 1 && gone < parent.size(); ++gone) {
      separator bound;
      key_sequence<Branch>(parent).load(gone - 1, bound);
      if (const link both = merge_branches(draft, at(gone - 1), bound, at(gone))) return both;
    }
    return 0;
  }

  // Divides the children of `node`, which stands for the one under `depth` branches, and those of a
  // sibling evenly between two new branches.
  template <class Draft>
  static link share_with_sibling(Draft& draft, path way, size_t depth, Branch& node,
                                 std::ptrdiff_t added) noexcept {
    Branch* parent = draft.edit(way.nodes[depth - 1]);
    if (parent == nullptr) return 0;
    const bool is_first = way.index(depth) == 0;
    const size_t first = is_first ? 0 : way.index(depth) - 1;
    Branch& left = is_first ? node : *as<Branch>(*parent->payload(first));
    Branch& right = is_first ? *as<Branch>(*parent->payload(1)) : node;
    separator old_bound;
    key_sequence<Branch>(*parent).load(first, old_bound);
    const key_sequence<Branch> all(left, &old_bound, right);
    const auto child = [&](size_t n) {
      return n < left.size() ? *left.payload(n) : *right.payload(n - left.size());
    };
    const size_t cut = all.best_cut();
    const link low = pack_branch(draft, all, 0, cut, child);
    const link high = pack_branch(draft, all, cut + 1, all.size(), child);
    if (low == 0 || high == 0) return 0;
    separator bound;
    all.load(cut, bound);
    draft.drop(&left);
    draft.drop(&right);
    parent->erase(first + 1, 1);
    way.nodes[depth - 1] = parent;
    way.indexes[depth - 1] = static_cast<uint16_t>(first);
    return divide(draft, way, depth, low, bound, high, added);
  }
};

}  // namespace grain::detail::persistent
