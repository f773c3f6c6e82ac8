// Looking at a tree as a whole. Nothing here writes or allocates.
#pragma once

#include <grain/trees/lfca/operation.h>
#include <grain/trees/tree_stats.h>

namespace grain::detail::lfca {

template <class Tree>
size_t size(Tree& tree) noexcept {
  const operation<Tree> op(tree);
  if (op.current == nullptr) return 0;
  size_t total = 0;
  Tree::routes::for_each_base(op.routes(),
                              [&](const base& one) { total += Tree::container::size(one.root()); });
  return total;
}

// Every base that has gone counts as a join, also one that clear() took.
template <class Tree>
tree_stats stats(Tree& tree) noexcept {
  const operation<Tree> op(tree);
  tree_stats shape;
  if (op.current != nullptr) {
    const link routes = op.routes();
    shape.base_nodes = Tree::routes::size(routes);
    shape.route_depth = Tree::routes::height(routes);
  }
  shape.splits = tree.splits.load(relaxed);
  shape.joins = shape.splits + 1 < shape.base_nodes ? 0 : shape.splits + 1 - shape.base_nodes;
  return shape;
}

template <class Tree>
bool check(Tree& tree) noexcept {
  using K = typename Tree::key_type;
  const operation<Tree> op(tree);
  while (op.current != nullptr) {
    const link routes = op.routes();
    const auto check_base = [&](const base& one, const K* low, const K* high) {
      return Tree::container::check(tree.order, one.root(), low, high);
    };
    if (Tree::routes::check(tree.order, routes, check_base)) break;
    // Under newer routes, a base at an end may have a wider range.
    if (op.routes() == routes) return false;
  }
  return true;
}

}  // namespace grain::detail::lfca
