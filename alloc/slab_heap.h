// A slab heap of one's own: with a byte limit, interleaved over the nodes, or in a fixed region.
//
//     grain::slab_heap heap({.limit = 1 << 20});
//     grain::ca_map<int, int, grain::less, grain::slab_heap::handle> map(heap.allocator());
//
// Any thread may use it. It has no thread caches, so each call takes the lock of its size class,
// and in return the limit and the statistics are exact.
#pragma once

#include <grain/alloc/allocator.h>
#include <grain/alloc/slab/heap.h>
#include <grain/alloc/slab/sanitizer.h>
#include <grain/alloc/slab_stats.h>
#include <grain/lib/config.h>

namespace grain {

struct slab_options {
  size_t limit = SIZE_MAX;  // The most that slab_stats::in_use may be.
  bool interleave = false;  // Spread pages over all nodes, rather than use the caller's.
  bool huge_pages = true;   // Ask for them once the heap has grown. Off, it uses none.
};

class slab_heap {
 public:
  // An allocator. It must not be used after its heap is destroyed.
  class handle {
   public:
    constexpr explicit handle(slab_heap& heap) noexcept : heap_(&heap.heap_) {}

    [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
      return heap_->allocate(size, align);
    }

    void deallocate(void* block, size_t size, size_t align) const noexcept {
      heap_->deallocate(block, size, align);
    }

    friend constexpr bool operator==(handle, handle) noexcept = default;

   private:
    detail::slab::heap* heap_;
  };

  // On the host's pages. It maps nothing until it is used.
  constexpr slab_heap() noexcept = default;
  constexpr explicit slab_heap(slab_options options) noexcept
      : heap_(options.limit, options.interleave, options.huge_pages) {}

  // In the caller's bytes, of any alignment and content, which must outlive it. It never asks the
  // host for memory. If the region is too small for the bookkeeping, every allocation fails.
  slab_heap(void* region, size_t size, size_t limit = SIZE_MAX) noexcept
      : heap_(limit, false, false) {
    heap_.use_region(region, size);
  }

  // Blocks that are still in use go with it.
  ~slab_heap() { heap_.release_all(); }

  slab_heap(const slab_heap&) = delete;
  slab_heap& operator=(const slab_heap&) = delete;

  [[nodiscard]] constexpr handle allocator() noexcept { return handle(*this); }

  // Returns every free page to the host.
  void trim() noexcept { heap_.trim(); }

  [[nodiscard]] slab_stats stats() const noexcept { return heap_.stats(); }

 private:
  mutable detail::slab::heap heap_{SIZE_MAX, false, true};
};

}  // namespace grain
