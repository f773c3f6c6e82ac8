// Looking at a tree as a whole. Nothing here changes a score or causes an adaptation.
#pragma once

#include <grain/trees/ca/items.h>
#include <grain/trees/ca/rows.h>
#include <grain/trees/seq/packed_keys.h>
#include <grain/trees/tree_stats.h>

namespace grain::detail::ca {

template <class Tree>
size_t size(const Tree& tree) noexcept {
  const read_section online;
  std::ptrdiff_t total = 0;
  tree.routes.visit(
      [&](const typename Tree::base_type& base, size_t) {
        const auto* state = solo_of<Tree>(base);
        total += state != nullptr ? state->tally() : base.tally.load(relaxed);
      },
      [](const auto&, size_t) {});
  return total < 0 ? 0 : static_cast<size_t>(total);
}

template <class Tree>
tree_stats stats(const Tree& tree) noexcept {
  const read_section online;
  tree_stats shape;
  size_t bases = 0;
  tree.routes.visit(
      [&](const auto&, size_t depth) {
        ++bases;
        if (depth > shape.route_depth) shape.route_depth = depth;
      },
      [](const auto&, size_t) {});
  if (bases != 0) shape.base_nodes = bases;
  shape.splits = tree.splits.load(relaxed);
  shape.joins = tree.joins.load(relaxed);
  return shape;
}

// The caller holds every base, so the routes stand still.
template <class Tree>
bool check_routes(const Tree& tree) noexcept {
  bool sound = true;
  size_t base_depth = SIZE_MAX;
  tree.routes.visit(
      [&](const typename Tree::base_type& base, size_t depth) {
        sound =
            sound && base.valid.load(relaxed) && (base_depth == SIZE_MAX || depth == base_depth);
        base_depth = depth;
      },
      [&](const typename Tree::route& node, size_t depth) {
        sound = sound && node.size() >= (depth == 0 ? 2 : Tree::route::min_fill) &&
                node.is_sorted(tree.context, 1);
      });
  return sound;
}

template <class Tree>
bool check(Tree& tree) noexcept {
  using K = typename Tree::key_type;
  operation<Tree> op(tree);
  if (!tree.routes.is_planted()) return true;
  const auto* no_bound = bound_of<Tree>(unbounded{});
  const locked_row<Tree> all(op, no_bound, no_bound, access::audit);
  const auto& order = tree.context;

  std::ptrdiff_t uncounted = 0;
  std::conditional_t<std::is_pointer_v<decltype(Tree::run::keys)>, const K*, key_copy<K>>
      previous{};
  const auto check_base = [&](const typename Tree::place& at) {
    uncounted += at.base->tally.load(relaxed);
    const auto check_item = [&](const K& key, const auto*) {
      const bool ordered = (!previous || order.less(*previous, key)) &&
                           (at.lower == nullptr || !order.less(key, *at.lower)) &&
                           (at.upper == nullptr || order.less(key, *at.upper));
      previous = __builtin_addressof(key);
      --uncounted;
      return ordered;
    };
    return at.base->items.check(tree.context) &&
           walk_held<direction::ascending>(tree, *at.base, no_bound, no_bound, check_item);
  };
  return check_routes(tree) && all.for_each(check_base) && uncounted == 0;
}

}  // namespace grain::detail::ca
