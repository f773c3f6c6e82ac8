// A whole slab heap without thread caches: one node_heap for each home, and the largest blocks.
//
// A home is a source of pages. Each node is one, with the node's number. With several nodes, the
// process heap has one more after them, whose pages are interleaved.
#pragma once

#include <grain/alloc/slab/list.h>
#include <grain/alloc/slab_stats.h>
#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/sync/tatas_lock.h>

namespace grain::detail::slab {

class node_heap;

class heap {
 public:
  static constexpr size_t no_limit = SIZE_MAX;

  // The process heap.
  constexpr heap() noexcept = default;

  constexpr heap(size_t limit, bool interleave, bool huge_pages) noexcept
      : limit_(limit),
        homes_(interleave ? homes::interleaved : homes::nodes),
        wants_huge_(huge_pages) {}

  // It bears on the pages that the heap takes from now on.
  void use_huge_pages(bool wanted) noexcept { wants_huge_.store(wanted, relaxed); }

  // Makes the bytes the heap's only memory. Call it before anything else.
  void use_region(void* region, size_t size) noexcept;

  static constexpr unsigned callers_node = ~0U;

  // It takes from another home if `home` has no memory.
  void* allocate(size_t size, size_t align, unsigned home = callers_node) noexcept;
  void deallocate(void* block, size_t size, size_t align) noexcept;

  // For a block in use. The interleaved home counts as node 0.
  unsigned node_of(const void* block) noexcept;

  void trim() noexcept;
  slab_stats stats() noexcept;

  // Returns all memory, in use or not. The heap must not be used again.
  void release_all() noexcept;

  // The array of homes, made on first use. Null if there is no memory for it.
  node_heap* nodes() noexcept;
  [[nodiscard]] unsigned node_count() const noexcept;
  [[nodiscard]] unsigned home_count() const noexcept;

  // These two call the host only once.
  [[nodiscard]] GRAIN_INLINE unsigned known_node_count() noexcept {
    unsigned count = known_nodes_.load(relaxed);
    if (count == 0) [[unlikely]] {
      count = node_count();
      known_nodes_.store(count, relaxed);
    }
    return count;
  }
  [[nodiscard]] GRAIN_INLINE bool has_several_nodes() noexcept { return known_node_count() > 1; }

  // Stops every other thread's use of the heap, and lets it go on.
  void lock_all() noexcept;
  void unlock_all() noexcept;

 private:
  // It follows a block that came straight from the host, in the same mapping.
  struct mapping {
    links<mapping> all;
    void* pages;
    size_t size;
    unsigned home;
  };

  enum class homes : uint8_t { nodes, interleaved, both };

  enum class source { size_class, run, host };
  struct plan {
    source from;
    size_t bytes;  // What the block really takes.
  };

  [[nodiscard]] node_heap* nodes_if_made() const noexcept;
  [[nodiscard]] plan plan_for(size_t size, size_t align) const noexcept;
  [[nodiscard]] int placement(unsigned home) const noexcept;
  node_heap& home_of(const void* block) noexcept;
  bool charge(plan block) noexcept;
  void refund(plan block) noexcept;
  void* obtain(plan block, size_t align, unsigned home) noexcept;
  void* obtain_from(node_heap* all, unsigned home, plan block, size_t align) noexcept;
  void* map_block(size_t bytes, size_t align, unsigned home) noexcept;
  [[nodiscard]] const mapping* mapping_of(const void* block) const noexcept;
  void unmap_block(void* block, size_t bytes) noexcept;

  // Seldom written.
  size_t limit_ = no_limit;
  size_t region_unit_ = 0;  // Zero unless the memory is a caller's.
  homes homes_ = homes::both;
  atomic<bool> wants_huge_{true};
  atomic<unsigned> known_nodes_;
  atomic<node_heap*> nodes_;

  // Bytes in use. Without a limit, blocks of a class are left to their node to count.
  alignas(cache_line) atomic<size_t> charged_;
  tatas_lock lock_;  // For what follows.
  list<mapping, &mapping::all> mappings_;
  size_t mapped_ = 0;
};

}  // namespace grain::detail::slab
