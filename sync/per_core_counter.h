// A counter that many threads can add to without sharing a cache line.
//
// It starts as one word. When two threads first collide on that, it allocates a padded cell for
// each CPU; with no memory for them, it stays one word. Every addition is an atomic one to some
// cell, so a thread that migrates after choosing its cell loses nothing but locality.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/host.h>
#include <grain/sync/per_cpu.h>

namespace grain {

namespace detail {

// Whole pages, straight from the host.
struct page_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t /*align*/) const noexcept {
    return grain_host_map(round_up(size, GRAIN_HOST_PAGE), GRAIN_HOST_PAGE, GRAIN_HOST_ANY_NODE);
  }
  [[nodiscard]] void* allocate_on(unsigned node, size_t size, size_t /*align*/) const noexcept {
    return grain_host_map(round_up(size, GRAIN_HOST_PAGE), GRAIN_HOST_PAGE, static_cast<int>(node));
  }
  void deallocate(void* pages, size_t size, size_t /*align*/) const noexcept {
    grain_host_unmap(pages, round_up(size, GRAIN_HOST_PAGE));
  }
};

// Lets grain's own code pace periodic work by a counter that it adds to anyway.
struct counter_access {
  // Adds one, and returns the new value of the cell that took it.
  template <class Counter>
  static GRAIN_INLINE uint64_t increment(Counter& counter) noexcept {
    return counter.add_to_cell(1);
  }

  // Whether threads have collided on it.
  template <class Counter>
  static bool has_cells(const Counter& counter) noexcept {
    return counter.cells_.is_allocated();
  }

  // For the owner's move constructor. `to` is new and has the same allocator; nobody uses either.
  template <class Counter>
  static void take_over(Counter& to, Counter& from) noexcept {
    to.cells_.take_over(from.cells_);
    to.first_.store(from.first_.exchange(0, relaxed), relaxed);
  }
};

}  // namespace detail

// `Alloc` is any grain allocator.
template <class Alloc>
class basic_per_core_counter {
 public:
  constexpr basic_per_core_counter() noexcept = default;
  constexpr explicit basic_per_core_counter(Alloc alloc) noexcept : alloc_(alloc) {}
  ~basic_per_core_counter() { cells_.deallocate(alloc_); }

  // Never fails, and orders nothing. `amount` may be negative.
  void add(int64_t amount) noexcept { add_to_cell(static_cast<uint64_t>(amount)); }

  // Counts every add() that happened before the call, and any subset of those under way. It wraps
  // round as an unsigned sum would.
  [[nodiscard]] int64_t sum() const noexcept {
    uint64_t total = first_.load(relaxed);
    for (const atomic<uint64_t>& cell : cells_.all()) total += cell.load(relaxed);
    return static_cast<int64_t>(total);
  }

  // Allocates the cells now, so that add() never will. False if there is no memory.
  [[nodiscard]] GRAIN_COLD bool reserve() noexcept { return cells_.allocate(alloc_); }

 private:
  friend detail::counter_access;

  GRAIN_INLINE uint64_t add_to_cell(uint64_t step) noexcept {
    if (atomic<uint64_t>* cell = cells_.local()) return cell->fetch_add(step, relaxed) + step;
    const uint64_t seen = first_.load(relaxed);
    const uint64_t before = first_.fetch_add(step, relaxed);
    if (before != seen && !refused_.load(relaxed)) [[unlikely]] {
      refused_.store(!reserve(), relaxed);
    }
    return before + step;
  }

  detail::per_cpu<atomic<uint64_t>> cells_;
  atomic<uint64_t> first_;
  atomic<bool> refused_;  // add() asks for memory only until it is refused.
  [[no_unique_address]] Alloc alloc_{};
};

using per_core_counter = basic_per_core_counter<detail::page_allocator>;

}  // namespace grain
