// Cloning: new routes and bases, over the containers that another tree had at one moment.
// lfca/loans.h says who frees the nodes that the two share.
#pragma once

#include <grain/trees/lfca/snapshot.h>

namespace grain::detail::lfca {

// Gives a new tree, which no other thread can see, a base for each of `roots`. False if memory has
// run out; the tree is then sound, but lacks some.
template <class Tree>
bool add_bases(Tree& tree, typename Tree::root_list& roots) noexcept {
  // With no readers, what an edit replaces can go at once.
  struct unseen : operation<Tree> {
    using operation<Tree>::operation;
    void retire(node_header* chain) noexcept {
      while (chain != nullptr) this->destroy(std::exchange(chain, chain->next));
    }
  } op(tree);

  for (size_t i = 0; i < roots.size; ++i) {
    const auto [root, lower] = roots.parts()[i];
    persistent::draft<unseen, Tree::routes::most_replaced> draft(op);
    base* added = draft.template make<base>(root);
    if (added == nullptr || !tree.provide_for_root(root)) return false;
    added->referenced.set();
    if (i != 0 || Tree::container::size(root) > Tree::policy::small_map) tree.readers.stop();
    if (i == 0) {
      op.current = draft.template make<generation>(link_to(added));
      if (op.current == nullptr) return false;
      tree.current.store(op.current, relaxed);
    } else {
      const typename Tree::key_type* no_key = nullptr;
      typename Tree::route_path last;
      last.template seek<direction::descending>(tree.order, op.routes(), no_key);
      const link longer = Tree::routes::with_split(draft, tree.order, last, link_to(last.leaf),
                                                   *lower, link_to(added));
      if (longer == 0 || !tree.provide_for_routes(last.depth + 1)) return false;
      op.current->routes.store(longer, relaxed);
    }
    draft.commit();
  }
  if (Tree::policy::adapts) tree.suit_batch_to(roots.size);
  tree.splits.store(roots.size - 1, relaxed);
  return true;
}

// Makes the new tree `copy` a clone of `source`. After no_memory it is good only for destroying.
template <class Tree>
status clone(Tree& source, Tree& copy) noexcept {
  source.end_returned_loans();
  reservation* loan = nullptr;
  typename Tree::root_list* roots = nullptr;
  const status taken = lfca::retrying(source, [&] { return reserve_roots(source, loan, roots); });
  if (roots == nullptr) return taken;
  source.loans.lend(*loan, roots, copy.loans);
  copy.snapshots.begin_after(*loan);
  return add_bases(copy, *roots) ? status::ok : status::no_memory;
}

}  // namespace grain::detail::lfca
