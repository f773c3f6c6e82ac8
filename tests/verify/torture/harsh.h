// What a victim that holds items runs in: memory that fails and is poisoned, and a clock.
#pragma once

#include <grain/alloc/slab_allocator.h>
#include <grain/alloc/slab_heap.h>

#include <atomic>
#include <cstring>

#include "tests/verify/maps/kind.h"
#include "tests/verify/torture/round.h"

namespace grain::verify {

class harsh_surroundings final : public surroundings {
 public:
  // Memory comes from the process's heap, or from a slab_heap.
  explicit harsh_surroundings(bool own_heap = false) : own_heap_(own_heap) {}

  void* allocate(size_t size, size_t align) noexcept override {
    if (fail_one_in != 0 && roll(fail_one_in) == 0) {
      refused.fetch_add(1, std::memory_order_relaxed);
      return nullptr;
    }
    bytes.fetch_add(size, std::memory_order_relaxed);
    return own_heap_ ? heap_.allocator().allocate(size, align)
                     : slab_allocator().allocate(size, align);
  }

  void deallocate(void* block, size_t size, size_t align) noexcept override {
    std::memset(block, 0xdd, size);
    bytes.fetch_sub(size, std::memory_order_relaxed);
    if (own_heap_) return heap_.allocator().deallocate(block, size, align);
    slab_allocator().deallocate(block, size, align);
  }

  void delay() noexcept override { verify::delay(); }

  // In one round of four.
  void maybe_starve(bench::rng& chance) {
    fail_one_in = chance.below(4) == 0 ? 1 + chance.below(20) : 0;
  }

  // Once the victim is destroyed.
  void require_all_back() const {
    if (bytes != 0) convict("a destroyed structure kept memory");
    if (heap_.stats().in_use != 0) convict("a slab heap lost a block");
    if (tracked::alive != 0) convict("a structure did not destroy every item once");
  }

  uint64_t fail_one_in = 0;
  std::atomic<size_t> bytes{0};
  std::atomic<uint64_t> refused{0};

 private:
  const bool own_heap_;
  slab_heap heap_;
};

// Times calls, from 1 up.
class alignas(128) call_clock {
 public:
  uint64_t tick() { return now_.fetch_add(1, order); }

 private:
  // ThreadSanitizer would take a stronger order for synchronization, and miss the map's races.
  static constexpr auto order = GRAIN_TSAN ? std::memory_order_relaxed : std::memory_order_acq_rel;

  std::atomic<uint64_t> now_{1};
};

}  // namespace grain::verify
