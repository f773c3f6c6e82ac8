// The persistent B+tree. Each edit returns the new root, or zero if memory has run out.
#pragma once

#include <grain/trees/persistent/branches.h>
#include <grain/trees/persistent/items.h>

namespace grain::detail::persistent {

template <class Order, class V, size_t Capacity, class K = typename Order::key_type>
using btree_branches = branches<
    Order, wide_node<Order, V, wide_capacity<K, V>(Capacity), leaf_kind>,
    wide_node<Order, link, wide_capacity<K, link>(Capacity, natural_fanout<Order>()), branch_kind>>;

template <class Order, class V, size_t Capacity>
struct btree : items<Order, V, btree_branches<Order, V, Capacity>> {
  using K = typename Order::key_type;
  using leaf = typename btree::items::leaf;
  using branch = typename btree::items::branch;
  using path = typename btree::items::path;
  using position = typename btree::items::position;
  using splice = typename btree::items::splice;

  // An edit is cheap up to this height, and a tree of this many items is well within it.
  static constexpr size_t short_height = 1;
  static constexpr size_t short_size = wide_capacity<K, V>(Capacity) * branch::capacity / 3;

  template <class Draft>
  static link insert(Draft& draft, const position& at, const K& key, const V& value) noexcept {
    leaf* upper = nullptr;
    leaf* copy = btree::leaf_with(draft, at, key, value, upper);
    if (copy == nullptr) return 0;
    splice edit{at.way.index(), 1, link_to(copy)};
    if (upper != nullptr) edit = {edit.index, 1, edit.first, upper->key(0), link_to(upper)};
    return btree::rebuild(draft, at.way, at.way.depth, edit, 1);
  }

  // Erases `count` items of one leaf. It makes no node but by Draft::edit.
  template <class Draft>
  static link erase(Draft& draft, const position& at, size_t count = 1) noexcept {
    leaf* copy = draft.edit(at.way.leaf);
    if (copy == nullptr) return 0;
    copy->erase(at.index, count);
    return btree::rebuild(draft, at.way, at.way.depth,
                          btree::refill(draft, at.way, at.way.depth, *copy),
                          -static_cast<std::ptrdiff_t>(count));
  }

  // The same items, with `copy` in place of the leaf at the end of `way`.
  template <class Draft>
  static link with_leaf(Draft& draft, const path& way, leaf& copy) noexcept {
    return btree::rebuild(draft, way, way.depth, {way.index(), 1, link_to(&copy)}, 0);
  }

  // Halves the root.
  template <class Draft>
  static bool split(Draft& draft, link root, link (&parts)[2]) noexcept {
    if (is_leaf(root)) return btree::split_leaf(draft, root, parts);
    branch* halves[2];
    if (!btree::halve(draft, root, halves)) return false;
    for (size_t side = 0; side < 2; ++side) {
      btree::recount(*halves[side]);
      parts[side] = btree::as_root(draft, *halves[side]);
    }
    return true;
  }

  // Balances the lower tree's root against the node that faces it in the taller.
  template <class Draft>
  static link join(Draft& draft, link left, const K& bound, link right) noexcept {
    if (const link only = btree::join_if_empty(draft, left, right)) return only;
    const bool onto_left = btree::height(left) >= btree::height(right);
    link& tall = onto_left ? left : right;
    const link low = onto_left ? right : left;
    path way;
    way.descend(0, tall, [&](branch& node) { return onto_left ? node.size() - 1 : 0; });
    const size_t depth = way.depth - btree::height(low);
    if (depth != 0) tall = *way.nodes[depth - 1]->payload(way.index(depth));

    const auto meet = [&](auto* lower, auto* upper) {
      if (lower == nullptr || upper == nullptr) return splice{};
      return btree::balance(draft, way.index(depth), 1, *lower, bound, *upper);
    };
    const splice edit = is_leaf(low)
                            ? meet(draft.edit(as<leaf>(left)), draft.edit(as<leaf>(right)))
                            : meet(draft.edit(as<branch>(left)), draft.edit(as<branch>(right)));
    return btree::rebuild(draft, way, depth, edit, static_cast<std::ptrdiff_t>(btree::size(low)));
  }
};

}  // namespace grain::detail::persistent
