// The combining lock: requests form a list, and the owner of the first one serves those behind it.
//
//     combiner's request -> request -> ... -> request = tail
//
// The exchange on `tail` fixes the order in which sections run. The combiner lets go of a request
// only once it has read the link to the next, or has emptied the list, so nobody writes to a
// request that is gone. After `Turn` requests it hands the role to the next one that has a waiting
// owner.
//
// CC-Synch passes request nodes from thread to thread, which needs a node set up for each. Here, as
// in its authors' DSM-Synch, a waiter's request lives on its stack. A detached one borrows a cell
// of the lock; with none free, its owner waits. Cells come back only when the combiner stops, so it
// meets each at most once, and its work is bounded even if no owner waits.
#pragma once

#include <grain/sync/delegation.h>

#include <bit>

namespace grain {

namespace detail {

template <unsigned Turn, unsigned Cells>
class ccsynch_engine {
  static_assert(Cells > 0 && Cells <= 32, "a ccsynch_lock has 1 to 32 cells");

 public:
  template <class Section>
  void detach(Section& section) noexcept {
    const unsigned index = is_locked() ? borrow() : Cells;
    if (index == Cells) return await(section);
    cell& mine = cells_[index];
    mine.next.store(nullptr, relaxed);
    mine.run = mine.store.keep(std::move(section));
    mine.section = mine.store.address();
    mine.cell_bit = uint32_t{1} << index;
    if (enqueue(mine)) combine(&mine);
  }

  template <class Section>
  void await(Section& section) noexcept {
    request mine;
    mine.run = [](void* own) noexcept { (void)(*static_cast<Section*>(own))(); };
    mine.section = __builtin_addressof(section);
    if (!enqueue(mine)) {
      progress seen = waiting;
      // Acquire: pairs with the releases in combine(), for the sections that have run.
      for (backoff wait; (seen = mine.state.load(acquire)) == waiting;) wait.pause();
      if (seen == served) return;
    }
    combine(&mine);
  }

  [[nodiscard]] bool is_locked() const noexcept { return tail_.load(relaxed) != nullptr; }

 private:
  enum progress : uint32_t { waiting, served, combining };

  struct request {
    atomic<request*> next;
    section_store::runner run = nullptr;
    void* section = nullptr;
    atomic<progress> state;
    uint32_t cell_bit = 0;  // Zero if its owner waits.
  };

  struct alignas(false_sharing_range) cell : request {
    section_store store;
  };

  // The index of a cell, or Cells.
  unsigned borrow() noexcept {
    for (uint32_t seen = lent_.load(relaxed);;) {
      const auto index = static_cast<unsigned>(std::countr_one(seen));
      if (index == Cells) return index;
      // Acquire: pairs with the release in combine(), for the last use of the cell.
      if (lent_.compare_exchange(seen, seen | uint32_t{1} << index, acquire, relaxed)) return index;
    }
  }

  // Returns whether the list was empty, which makes the caller the combiner.
  bool enqueue(request& mine) noexcept {
    // Acquire: pairs with the releases here and in successor(). Release: the next thread writes
    // `mine.next` after it was cleared.
    request* ahead = tail_.exchange(&mine, acq_rel);
    if (ahead == nullptr) return true;
    ahead->next.store(&mine, release);  // Pairs with the acquire in successor().
    return false;
  }

  // Null if `done` was the last, and the lock is now free.
  request* successor(request* done) noexcept {
    request* last = done;
    // Release: pairs with the acquire in enqueue(), for the sections that have run.
    if (done->next.load(relaxed) == nullptr &&
        tail_.compare_exchange(last, nullptr, release, relaxed)) {
      return nullptr;
    }
    for (backoff wait;; wait.pause()) {
      // Acquire: pairs with the release in enqueue(), for the request.
      if (request* next = done->next.load(acquire)) return next;
    }
  }

  void combine(request* current) noexcept {
    uint32_t used_cells = 0;
    for (unsigned count = 0; current != nullptr; ++count) {
      if (count > Turn && current->cell_bit == 0) {
        current->state.store(combining, release);  // Pairs with the acquire in await().
        break;
      }
      current->run(current->section);
      request* done = std::exchange(current, successor(current));
      used_cells |= done->cell_bit;
      if (done->cell_bit == 0) done->state.store(served, release);  // Pairs as above.
    }
    if (used_cells != 0) lent_.fetch_sub(used_cells, release);  // Pairs with borrow()'s acquire.
  }

  atomic<request*> tail_;
  atomic<uint32_t> lent_;  // A bit for each cell.
  cell cells_[Cells];
};

}  // namespace detail

// Takes 128 bytes, and 128 more for each cell.
template <unsigned Turn, unsigned Cells = 32>
class basic_ccsynch_lock : public detail::delegator<detail::ccsynch_engine<Turn, Cells>> {
 public:
  // The most sections of other threads that one call runs.
  static constexpr unsigned max_help = Turn + Cells;
};

using ccsynch_lock = basic_ccsynch_lock<64>;

}  // namespace grain
