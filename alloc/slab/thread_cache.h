// The process heap, and each thread's cache in front of it: a bounded stack of blocks per class.
//
// Only the owner touches a cache, so the fast paths have no atomic instruction, and they read
// neither the block nor a header. An empty stack takes half its room from the heap and a full
// one gives half back, whichever thread allocated the blocks. A stack starts shallow and doubles at
// each such visit, up to its capacity, so a short-lived thread holds little.
//
// Blocks smaller than a cache line share it, so a thread that reused another CPU's would write to
// that CPU's lines. The stacks of those classes are wary at first: they look full, so each free
// goes out of line, where such a block is set aside to go home in a batch. A long run of the CPU's
// own blocks ends that. It begins again if the block that overflows the stack is another CPU's.
//
// With several nodes a cache holds blocks of one node only. Its stacks then always look full, so
// that every free goes out of line, where a remote block is set aside to go home in a batch.
//
// A thread that allocates for a map of another home gets a further cache for that home, which it
// then frees into as well. A block's chunk says which cache it belongs in.
#pragma once

#include <grain/alloc/slab/heap.h>
#include <grain/alloc/slab/size_class.h>
#include <grain/lib/config.h>
#include <grain/lib/process.h>
#include <grain/lib/thread.h>

namespace grain::detail::slab {

// A checker resets the heap between runs, together with the thread records.
struct process_state {
  heap blocks;
  void (*flush)(thread_record&) noexcept;  // For thread_record::at_exit.
};

GRAIN_INLINE heap& process_heap() noexcept { return slab_part.get<process_state>().blocks; }

// Larger blocks are not cached.
inline constexpr size_t largest_cached = size_t{32} << 10;
inline constexpr unsigned cached_classes = class_of(largest_cached, 1) + 1;

// The classes whose blocks are smaller than a cache line.
inline constexpr unsigned small_classes = class_of(cache_line, 1);

// All zeros is a cache whose stacks look both empty and full.
struct thread_cache {
  void** top[cached_classes];
  void** bottom[cached_classes];
  void** limit[cached_classes];
  uint16_t room[cached_classes];  // How deep each stack may be for now.
  uint16_t wary[small_classes];   // How many more frees must be looked at.
  void** remote;                  // Blocks of other nodes, and small ones of other CPUs.
  size_t remote_count;
  size_t remote_bytes;
  node_heap* nodes;  // Null until the stacks are mapped.
  unsigned node_count;
  unsigned home;
  thread_cache** others;  // The further caches, by home, each null until it is wanted.

  [[nodiscard]] bool has_many_nodes() const noexcept { return node_count > 1; }
};
static_assert(sizeof(thread_cache) <= sizeof(thread_record::allocator_cache));

GRAIN_INLINE thread_cache& cache_of(thread_record& thread) noexcept {
  return *reinterpret_cast<thread_cache*>(thread.allocator_cache);
}

constexpr bool is_cached(size_t size, size_t align) noexcept {
  return size <= largest_cached && align <= GRAIN_HOST_PAGE;
}

void* allocate_uncached(size_t size, size_t align) noexcept;
void* allocate_slowly(size_t size, size_t align) noexcept;
void deallocate_slowly(void* block, unsigned size_class) noexcept;

// These are for a machine with several nodes. The last makes no further cache.
void* allocate_interleaved(size_t size, size_t align) noexcept;
void* allocate_bound(unsigned node, size_t size, size_t align) noexcept;
void* allocate_once_on(unsigned node, size_t size, size_t align) noexcept;

// Panics if the block is free in its span or in the caller's cache, or is not of this class.
void check_in_use(void* block, unsigned size_class) noexcept;

// Gives the caller's cached blocks back to the heap.
void flush_own_cache() noexcept;

GRAIN_INLINE void* allocate_cached(size_t size, size_t align) noexcept {
  const unsigned size_class = class_of(size, align);
  if (thread_record* self = this_thread()) [[likely]] {
    thread_cache& cache = cache_of(*self);
    if (cache.top[size_class] != cache.bottom[size_class]) [[likely]] {
      void* block = *--cache.top[size_class];
      if (block == nullptr) __builtin_unreachable();
      return block;
    }
  }
  return allocate_slowly(size, align);
}

GRAIN_INLINE void deallocate_cached(void* block, unsigned size_class) noexcept {
  if (thread_record* self = this_thread()) [[likely]] {
    thread_cache& cache = cache_of(*self);
    if (cache.top[size_class] < cache.limit[size_class]) [[likely]] {
      *cache.top[size_class]++ = block;
      return;
    }
  }
  deallocate_slowly(block, size_class);
}

}  // namespace grain::detail::slab
