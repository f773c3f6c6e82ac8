// The default allocator: a handle on the process's slab heap.
//
// Blocks have no header, and those of one size that a thread allocates in a row lie side by side.
// Any thread may free any block. The heap takes its pages from the host, on the caller's node, and
// gives back what it no longer needs.
#pragma once

#include <grain/alloc/allocator.h>
#include <grain/alloc/slab/sanitizer.h>
#include <grain/alloc/slab/thread_cache.h>
#include <grain/alloc/slab_stats.h>
#include <grain/lib/config.h>
#include <grain/lib/panic.h>

namespace grain {

struct slab_allocator {
  // Null when memory has run out. `align` is a power of two. Size 0 gets a block of its own.
  [[nodiscard]] GRAIN_INLINE void* allocate(size_t size, size_t align) const noexcept {
    namespace slab = detail::slab;
    GRAIN_ASSERT(slab::is_power_of_two(align), "slab: the alignment is not a power of two");
    if (!slab::is_cached(size, align)) [[unlikely]] {
      return slab::allocate_uncached(size, align);
    }
    return slab::allocate_cached(size, align);
  }

  // The same on a given node, for the odd block. A number beyond the last wraps round.
  [[nodiscard]] void* allocate_on(unsigned node, size_t size, size_t align) const noexcept {
    if (!detail::slab::process_heap().has_several_nodes()) return allocate(size, align);
    return detail::slab::allocate_once_on(node, size, align);
  }

  // `size` and `align` are those that allocate() was given. A null block is ignored.
  GRAIN_INLINE void deallocate(void* block, size_t size, size_t align) const noexcept {
    namespace slab = detail::slab;
    if (!slab::is_cached(size, align) || block == nullptr) [[unlikely]] {
      return slab::process_heap().deallocate(block, size, align);
    }
    if (detail::debug) slab::check_in_use(block, slab::class_of(size, align));
    slab::deallocate_cached(block, slab::class_of(size, align));
  }

  // Empties the caller's cache, then returns every free page to the host.
  static void trim() noexcept {
    detail::slab::flush_own_cache();
    detail::slab::process_heap().trim();
  }

  // With false, the memory that the heap takes from now on has no huge pages.
  static void use_huge_pages(bool wanted) noexcept {
    detail::slab::process_heap().use_huge_pages(wanted);
  }

  [[nodiscard]] static slab_stats stats() noexcept { return detail::slab::process_heap().stats(); }

  friend constexpr bool operator==(slab_allocator, slab_allocator) noexcept { return true; }
};

}  // namespace grain

// For a host with fork(): call the first before it, and the second after it in both processes.
extern "C" void grain_slab_before_fork() noexcept;
extern "C" void grain_slab_after_fork() noexcept;
