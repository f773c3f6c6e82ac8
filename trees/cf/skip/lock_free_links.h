// The bottom list of the lock-free skip list: linking and unlinking by compare-and-swap.
//
// Maintenance starts the removal of a dead node that has no index item, and anybody may finish it:
//
//     doom      its box goes from null to a mark, so that no insert can revive it
//     freeze    its link gets a mark, so that nothing can be linked after it or unlinked there
//     unlink    the link before it is swapped for its own
//
// A frozen link never changes, and its target cannot be unlinked before the frozen node is. So an
// unlinked node points at one that was linked at that moment, which is all that the argument in
// skip_index.h needs. A key's new node is linked only once the old one is gone.
//
// The thread that dooms a node sees it unlinked before it goes on, and alone retires it. Regions
// are kept apart by nodes of the crown, so no two doomed nodes are ever neighbours in the list. A
// swap that fails has therefore lost to one that succeeded, and a maintaining thread that stalls
// holds up nothing but maintenance.
//
// There are no backward links. A step back is a search.
#pragma once

#include <grain/trees/cf/skip/skip_index.h>

namespace grain::detail::cf {

template <class Order, class V, class Alloc, class Policy>
class lock_free_links : public skip_index<Order, V, Alloc, Policy> {
  using K = typename Order::key_type;
  using index = skip_index<Order, V, Alloc, Policy>;

 public:
  using index::index;
  using typename index::anchor;
  using typename index::node;
  using typename index::position;

  // False if the position has changed.
  bool try_link(const position& at, node* fresh) noexcept {
    fresh->after.store(at.next, relaxed);
    node* seen = at.next;
    if (swing(*at.last, seen, fresh)) return true;
    if (has_mark(seen)) finish_unlinking(index::as_node(at.last));
    return false;
  }

  // For maintenance. False if the node has been revived.
  bool try_unlink(node* n) noexcept {
    if (!n->doom()) return false;
    finish_unlinking(n);
    n->removed = true;
    return true;
  }

  // Returns once a doomed node is unlinked.
  GRAIN_NOINLINE void finish_unlinking(node* n) noexcept {
    node* next = n->after.load(acquire);  // Pairs with the release in swing().
    while (!has_mark(next) && !swing(*n, next, with_mark(next))) continue;
    for (;;) {
      const position at = just_before(n);
      node* seen = n;
      if (at.next != n || swing(*at.last, seen, without_mark(next))) return;
    }
  }

  // Between the last node whose key is less than that of `n`, and the one after.
  GRAIN_NOINLINE position just_before(const node* n) noexcept {
    return this->seek([&](const K& key) { return this->order.less(key, n->key); },
                      [](const K&) { return false; });
  }

 private:
  static bool swing(anchor& from, node*& seen, node* to) noexcept {
    // Release: pairs with next() and with the acquires here, for the node that it links, or for the
    // index without the node that it freezes or unlinks.
    return from.after.compare_exchange(seen, to, acq_rel, acquire);
  }
};

}  // namespace grain::detail::cf
