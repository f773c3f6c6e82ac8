// About how many items lie between two keys. It neither writes nor allocates.
//
// Each branch knows how many leaves or items are under it. So the bases at the two ends are counted
// exactly, and those between them are too, or else an even sample of them.
#pragma once

#include <grain/trees/lfca/operation.h>

namespace grain::detail::lfca {

// The base that has `skipped` others before it.
template <class Tree>
const base& nth_base(link routes, size_t skipped) noexcept {
  while (!persistent::is_leaf(routes)) {
    const link* child = as<typename Tree::route>(routes)->payload(0);
    for (; skipped >= Tree::routes::size(*child); ++child) skipped -= Tree::routes::size(*child);
    routes = *child;
  }
  return *as<base>(routes);
}

// The items in `count` bases, from number `first` on.
template <class Tree>
size_t estimate_bases(link routes, size_t first, size_t count) noexcept {
  constexpr size_t most_samples = 64;
  const auto samples = static_cast<size_t>(min_of(count, most_samples));
  size_t total = 0;
  for (size_t left = samples; left != 0; --left) {
    const size_t share = count / left;
    total += share * Tree::container::size(nth_base<Tree>(routes, first + share / 2).root());
    first += share;
    count -= share;
  }
  return total;
}

// If `hi` is below `lo`, then so is its base or its place in the same base, which gives zero.
template <class Tree, class Lo, class Hi>
size_t estimate_count(Tree& tree, const Lo* lo, const Hi* hi) noexcept {
  using container = typename Tree::container;
  const operation<Tree> op(tree);
  if (op.current == nullptr) return 0;
  const link routes = op.routes();
  typename Tree::route_path low;
  typename Tree::route_path high;
  low.seek(tree.order, routes, lo);
  high.seek(tree.order, routes, hi);
  const size_t first = Tree::routes::size_before(low);
  const size_t last = Tree::routes::size_before(high);
  if (last < first) return 0;

  const link low_root = low.leaf->root();
  const size_t below = container::template items_before<false>(tree.order, low_root, lo);
  const size_t through = container::template items_before<true>(
      tree.order, first == last ? low_root : high.leaf->root(), hi);
  if (first == last) return through > below ? through - below : 0;
  return container::size(low_root) - below +
         estimate_bases<Tree>(routes, first + 1, last - first - 1) + through;
}

}  // namespace grain::detail::lfca
