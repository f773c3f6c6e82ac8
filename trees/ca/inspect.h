// Looking at a tree as a whole. Nothing here changes a score or causes an adaptation.
#pragma once

#include <grain/trees/ca/base_range.h>
#include <grain/trees/ca/items.h>
#include <grain/trees/tree_stats.h>

namespace grain::detail::ca {

template <class Tree>
size_t size(const Tree& tree) noexcept {
  const read_section online(tree.scope());
  std::ptrdiff_t total = 0;
  if (!tree.is_initialized()) return 0;
  Tree::routes::for_each_base(tree.root(), [&](const typename Tree::base_type& base) {
    const auto* state = lock_free_item_of<Tree>(base);
    total += state != nullptr ? state->tally() : base.tally.load(relaxed);
  });
  return total < 0 ? 0 : static_cast<size_t>(total);
}

template <class Tree>
tree_stats stats(const Tree& tree) noexcept {
  const read_section online(tree.scope());
  tree_stats shape;
  const link root = tree.root();
  shape.base_nodes = persistent::is_leaf(root) ? 1 : Tree::routes::size(root);
  shape.route_depth = Tree::routes::height(root);
  shape.splits = tree.splits.load(relaxed);
  shape.joins = tree.joins.load(relaxed);
  return shape;
}

template <class Tree>
bool check(Tree& tree) noexcept {
  using K = typename Tree::key_type;
  operation<Tree> op(tree);
  if (!tree.is_initialized()) return true;
  const auto* no_bound = bound_of<typename Tree::order>(unbounded{});
  const locked_range<Tree> all(op, no_bound, no_bound, access::audit);
  const auto& order = tree.context;

  std::ptrdiff_t uncounted = 0;
  using given_key = decltype(std::declval<typename Tree::run>().keys[0]);
  constexpr bool by_reference = std::is_reference_v<given_key>;
  std::conditional_t<by_reference, const K*, optional<std::remove_cvref_t<given_key>>> previous{};
  const auto check_base = [&](const typename Tree::base_type& base, const K* lower,
                              const K* upper) {
    uncounted += base.tally.load(relaxed);
    const auto check_item = [&](const auto& key, const auto*) {
      const bool ordered = (!previous || order.less(*previous, key)) &&
                           (lower == nullptr || !order.less(key, *lower)) &&
                           (upper == nullptr || order.less(key, *upper));
      if constexpr (by_reference) {
        previous = __builtin_addressof(key);
      } else {
        previous.emplace(key);
      }
      --uncounted;
      return ordered;
    };
    return base.valid.load(relaxed) && base.items.check(tree.context) &&
           walk_held<direction::ascending>(tree, base, no_bound, no_bound, check_item);
  };
  // With every base held, the routes stand still.
  return Tree::routes::check(order, tree.root(), check_base) && uncounted == 0;
}

}  // namespace grain::detail::ca
