// A counter that many threads can add to without sharing a cache line.
//
// It starts as one word. When two threads first collide on that, it allocates a padded cell for
// each CPU; with no memory for them, it stays one word. Every addition is an atomic one to some
// cell, so a thread that migrates after choosing its cell loses nothing but locality.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/host.h>

#include <new>

namespace grain {

namespace detail {

// Whole pages, straight from the host.
struct page_allocator {
  static void* allocate(size_t size, size_t /*align*/) noexcept {
    return grain_host_map(round_up(size, GRAIN_HOST_PAGE), GRAIN_HOST_PAGE, GRAIN_HOST_ANY_NODE);
  }
  static void deallocate(void* pages, size_t size, size_t /*align*/) noexcept {
    grain_host_unmap(pages, round_up(size, GRAIN_HOST_PAGE));
  }
};

}  // namespace detail

// `Alloc` is any grain allocator.
template <class Alloc>
class basic_per_core_counter {
 public:
  constexpr basic_per_core_counter() noexcept = default;
  constexpr explicit basic_per_core_counter(Alloc alloc) noexcept : alloc_(alloc) {}
  ~basic_per_core_counter() {
    if (cell* cells = cells_.load(relaxed)) alloc_.deallocate(cells, bytes(), alignof(cell));
  }

  // Never fails, and orders nothing. `amount` may be negative.
  void add(int64_t amount) noexcept {
    const auto step = static_cast<uint64_t>(amount);
    if (cell* cells = published()) {
      cells[grain_host_here().cpu].value.fetch_add(step, relaxed);
      return;
    }
    const uint64_t before = first_.load(relaxed);
    if (first_.fetch_add(step, relaxed) != before && !refused_.load(relaxed)) [[unlikely]] {
      refused_.store(!reserve(), relaxed);
    }
  }

  // Counts every add() that happened before the call, and any subset of those under way. It wraps
  // round as an unsigned sum would.
  [[nodiscard]] int64_t sum() const noexcept {
    uint64_t total = first_.load(relaxed);
    if (const cell* cells = published()) {
      const unsigned cpus = grain_host_extent().cpu;
      for (unsigned cpu = 0; cpu < cpus; ++cpu) total += cells[cpu].value.load(relaxed);
    }
    return static_cast<int64_t>(total);
  }

  // Allocates the cells now, so that add() never will. False if there is no memory.
  [[nodiscard]] GRAIN_COLD bool reserve() noexcept {
    if (published() != nullptr) return true;
    auto* cells = static_cast<cell*>(alloc_.allocate(bytes(), alignof(cell)));
    if (cells == nullptr) return false;
    for (size_t cpu = 0; cpu < bytes() / sizeof(cell); ++cpu) ::new (cells + cpu) cell;
    cell* none = nullptr;
    // Release: pairs with the acquire in published(), for the zeroed cells.
    if (!cells_.compare_exchange(none, cells, release, relaxed)) {
      alloc_.deallocate(cells, bytes(), alignof(cell));
    }
    return true;
  }

 private:
  struct alignas(detail::false_sharing_range) cell {
    atomic<uint64_t> value;
  };

  static size_t bytes() noexcept { return grain_host_extent().cpu * sizeof(cell); }

  cell* published() const noexcept {
    return cells_.load(acquire);  // Pairs with the release in reserve().
  }

  atomic<cell*> cells_;
  atomic<uint64_t> first_;
  atomic<bool> refused_;  // add() asks for memory only until it is refused.
  [[no_unique_address]] Alloc alloc_{};
};

using per_core_counter = basic_per_core_counter<detail::page_allocator>;

}  // namespace grain
