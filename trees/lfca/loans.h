// Who frees the nodes that a tree shares with its clones.
//
// A clone borrows one moment of its lender, until it is destroyed. The loan is a reservation, like
// a snapshot's. The clone's eras start after the loan's, so a node's birth tells whether it is
// borrowed. The clone drops such a node by forgetting it, and never writes to it. The lender goes
// on as it would beside a snapshot.
//
//              the clone is destroyed              the lender looks
//     lent ----------------------------> returned ------------------> none
//       |                                   ^
//       | the lender is destroyed           | the clone is destroyed
//       +--------------------------> counted
//
// A lender that is destroyed first adds a sharer to each node of the moment, for the clone to take
// off. Whoever finds none left frees the node. That covers what the lender had borrowed itself,
// which its own loan protects until then. So a clone keeps its moment and no earlier one, however
// long its line. Both sides exchange the state, and the second to do so takes the sharers off.
// Neither waits for the other or knows its address.
#pragma once

#include <grain/trees/lfca/nodes.h>

namespace grain::detail::lfca {

template <class Tree>
class loan_book {
  using phase = reservation::loan_phase;

 public:
  // For the tree's move constructor.
  void take_over(loan_book& other) noexcept {
    borrowed_ = std::exchange(other.borrowed_, nullptr);
    first_own_era_ = std::exchange(other.first_own_era_, 0);
    out_.store(other.out_.exchange(0, relaxed), relaxed);
  }

  [[nodiscard]] bool is_of_clone() const noexcept { return borrowed_ != nullptr; }
  [[nodiscard]] GRAIN_INLINE bool has_lent() const noexcept { return out_.load(relaxed) != 0; }
  [[nodiscard]] GRAIN_INLINE bool is_borrowed(const node_header& node) const noexcept {
    return node.birth < first_own_era_;
  }

  // `loan` keeps the nodes under `roots`, a root_list that it now owns.
  void lend(reservation& loan, void* roots, loan_book& borrower) noexcept {
    borrower.borrowed_ = &loan;
    borrower.first_own_era_ = loan.era.load(relaxed) + 1;
    out_.fetch_add(1, relaxed);
    loan.lent_roots = roots;
    loan.loan.store(phase::lent, relaxed);
  }

  // Ends one loan whose clone is gone, and sets `kept` to the chain of nodes that were kept for it.
  // Returns whether there was one.
  GRAIN_NOINLINE bool end_returned(Tree& tree, node_header*& kept) noexcept {
    bool found = false;
    tree.snapshots.for_each([&](reservation& one) {
      // Acquire: pairs with the release in give_back(), for the clone's reads and its sharers.
      phase seen = one.loan.load(relaxed);
      if (found || seen != phase::returned ||
          !one.loan.compare_exchange(seen, phase::none, acquire, relaxed)) {
        return;
      }
      out_.fetch_sub(1, relaxed);
      tree.destroy(roots_of(one));
      kept = reservations::vacate(one);
      found = true;
    });
    return found;
  }

  // The rest are for the tree's destructor, in this order.

  // Afterwards no reservation keeps anything for a clone.
  void count_sharers(Tree& tree) noexcept {
    if (!has_lent()) return;
    tree.snapshots.for_each([&](reservation& one) {
      // Acquire: as in end_returned().
      const phase seen = one.loan.load(acquire);
      if (seen == phase::none) return;
      one.is_counted = seen == phase::lent;
      if (one.is_counted) {
        for_each_lent(one, [](node_header& node) { node.sharers.fetch_add(1, relaxed); });
      } else {
        tree.destroy(roots_of(one));
      }
      tree.cancel(one);
    });
  }

  // Frees one of the tree's reservations, or leaves it to its clone.
  static void close(Tree& tree, reservation& own) noexcept {
    if (!own.is_counted) return deallocate(tree, own);
    // Acquire and release: pair with those in give_back(), for the sharers and the clone's reads.
    if (own.loan.exchange(phase::counted, acq_rel) == phase::returned) uncount(tree, own);
  }

  void give_back(Tree& tree) noexcept {
    if (borrowed_ == nullptr) return;
    // Acquire and release: pair with those in close(), and the acquire in end_returned().
    const phase before = borrowed_->loan.exchange(phase::returned, acq_rel);
    if (before == phase::counted) uncount(tree, *borrowed_);
  }

 private:
  static auto* roots_of(const reservation& loan) noexcept {
    return static_cast<typename Tree::root_list*>(loan.lent_roots);
  }

  template <class Visit>
  static void for_each_lent(const reservation& loan, const Visit& visit) noexcept {
    auto* roots = roots_of(loan);
    for (size_t i = 0; i < roots->size; ++i) {
      Tree::for_each_object(roots->parts()[i].root, visit);
    }
  }

  GRAIN_NOINLINE static void uncount(Tree& tree, reservation& loan) noexcept {
    for_each_lent(loan, [&](node_header& node) {
      if (let_go_of(node)) tree.destroy(&node);
    });
    tree.destroy(roots_of(loan));
    deallocate(tree, loan);
  }

  static void deallocate(Tree& tree, reservation& old) noexcept {
    tree.nodes.allocator().deallocate(&old, sizeof(reservation), alignof(reservation));
  }

  reservation* borrowed_ = nullptr;
  uint64_t first_own_era_ = 0;
  atomic<size_t> out_;  // Loans that have not ended.
};

}  // namespace grain::detail::lfca
