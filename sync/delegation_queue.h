// Queue delegation: a mutex, and a bounded queue that is open only while the mutex is held.
//
// A thread draws a ticket, and if that is below the capacity, fills the cell of that number. The
// holder runs the cells in order, waiting for any that is drawn but not filled, and closes the
// queue with a compare-and-swap that fails if another ticket was drawn. So each section that got a
// cell runs once, before the mutex is released, and so before any section that is submitted later.
// Cells are not reused within a turn, which bounds the holder's work.
//
//     tickets:   0 .. Capacity - 1   open          Capacity or more   full or closed
#pragma once

#include <grain/sync/delegation.h>
#include <grain/sync/mcs_lock.h>

namespace grain::detail {

// `Outer`, below, is a further lock that the holder takes before it opens the queue.
template <unsigned Capacity>
class delegation_queue {
  static_assert(Capacity > 0 && Capacity <= 1U << 20, "a delegation queue has 1 to 2^20 cells");

 public:
  // May move from `section`.
  template <class Outer, class Section>
  void detach(Outer& outer, Section& section) noexcept {
    if (cell* mine = lock_or_draw()) return mine->fill(std::move(section));
    serve(outer, section);
  }

  template <class Outer, class Section>
  void await(Outer& outer, Section& section) noexcept {
    cell* mine = lock_or_draw();
    if (mine == nullptr) return serve(outer, section);
    atomic<bool> done;
    mine->fill([&] {
      (void)section();
      done.store(true, release);  // Pairs with the acquire below, for all that the section did.
    });
    for (backoff wait; !done.load(acquire);) wait.pause();
  }

  [[nodiscard]] bool is_locked() const noexcept { return mutex_.is_locked(); }

 private:
  struct alignas(cache_line) cell {
    template <class Section>
    void fill(Section&& section) noexcept {
      // Release: pairs with the acquire in run(), for the section.
      runner.store(store.keep(std::forward<Section>(section)), release);
    }

    void run() noexcept {
      section_store::runner filled = nullptr;
      // Acquire: pairs with the release in fill().
      for (backoff wait; (filled = runner.load(acquire)) == nullptr;) wait.pause();
      filled(store.address());
      runner.store(nullptr, relaxed);
    }

    section_store store;
    atomic<section_store::runner> runner;
  };

  // Returns a cell to fill, or null with the mutex held.
  GRAIN_INLINE cell* lock_or_draw() noexcept { return mutex_.try_lock() ? nullptr : contend(); }

  // A thread that keeps finding the queue shut lines up for the mutex, so that it cannot starve.
  GRAIN_NOINLINE cell* contend() noexcept {
    for (backoff wait; !wait.is_long(); wait.pause()) {
      if (tickets_.load(relaxed) < Capacity) {
        // Acquire: pairs with the release in serve(), for the last use of the cell.
        const uint32_t ticket = tickets_.fetch_add(1, acquire);
        if (ticket < Capacity) return &cells_[ticket];
      }
      if (mutex_.try_lock()) return nullptr;
    }
    mutex_.lock();
    return nullptr;
  }

  template <class Outer, class Section>
  GRAIN_INLINE void serve(Outer& outer, Section& own) noexcept {
    outer.lock();
    tickets_.store(0, release);  // Pairs with the acquire in contend().
    (void)own();
    if (uint32_t drawn = 0; !close(drawn)) [[unlikely]] {
      run_cells(drawn);
    }
    outer.unlock();
    mutex_.unlock();
  }

  GRAIN_NOINLINE void run_cells(uint32_t drawn) noexcept {
    uint32_t next = 0;
    do {
      for (; next < drawn && next < Capacity; ++next) cells_[next].run();
    } while (next < Capacity && !close(drawn));
  }

  // Fails, and updates `drawn`, if more tickets than that are out.
  bool close(uint32_t& drawn) noexcept {
    return tickets_.compare_exchange(drawn, Capacity, relaxed, relaxed);
  }

  alignas(false_sharing_range) mcs_lock mutex_;
  atomic<uint32_t> tickets_{Capacity};
  cell cells_[Capacity];
};

}  // namespace grain::detail
