// Looking at a tree as a whole. Nothing here writes or allocates.
#pragma once

#include <grain/trees/lfca/tree.h>
#include <grain/trees/tree_stats.h>

namespace grain::detail::lfca {

template <class Tree>
size_t size(Tree& tree) noexcept {
  const operation<Tree> op(tree);
  if (op.top == nullptr) return 0;
  size_t total = 0;
  Tree::routing::for_each_node(op.routes(), [&](link to) {
    if (persistent::is_leaf(to)) total += Tree::container::size(as<base>(to)->root());
  });
  return total;
}

// Every base that has gone counts as a join, also one that clear() took.
template <class Tree>
tree_stats stats(Tree& tree) noexcept {
  const operation<Tree> op(tree);
  tree_stats shape;
  if (op.top != nullptr) {
    const link routes = op.routes();
    shape.base_nodes = Tree::routing::size(routes);
    shape.route_depth = Tree::routing::height(routes);
  }
  shape.splits = tree.splits.load(relaxed);
  shape.joins = shape.splits + 1 < shape.base_nodes ? 0 : shape.splits + 1 - shape.base_nodes;
  return shape;
}

template <class Tree>
bool check(Tree& tree) noexcept {
  using K = typename Tree::key_type;
  const operation<Tree> op(tree);
  while (op.top != nullptr) {
    const link routes = op.routes();
    const auto check_base = [&](const base& one, const K* low, const K* high) {
      return Tree::container::check(tree.order, one.root(), low, high);
    };
    if (Tree::routing::check_branches(tree.order, routes, nullptr, nullptr, check_base)) break;
    // Under newer routes, a base at an end may have a wider range.
    if (op.routes() == routes) return false;
  }
  return true;
}

}  // namespace grain::detail::lfca
