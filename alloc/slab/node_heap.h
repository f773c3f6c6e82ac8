// The blocks of one home: for each class, the spans that have a free block.
//
// So that CPUs share neither locks nor cache lines, each uses a shard, which has a lock and a list
// for every class. A span belongs to the shard that made it, and its blocks return there. A shard
// that runs dry uses the free blocks of an idle one before it makes a new span.
//
// Blocks come and go in batches. A span whose last block comes back returns to the unit pool at
// once. Except around a fork, no thread holds two of these locks, or one of them and the pool's.
//
// Taking and giving are lock-free. A thread that finds a lock's holder stalled leaves its free
// blocks for the next holder, or takes its new ones from a spare node_heap, which it makes if need
// be. Spares stay, and are about as many as the threads that were stalled at once. It waits only if
// it can get no memory elsewhere: in a caller's region, if the host refuses, and during a fork.
#pragma once

#include <grain/alloc/slab/brief_lock.h>
#include <grain/alloc/slab/chunk.h>
#include <grain/alloc/slab/list.h>
#include <grain/alloc/slab/size_class.h>
#include <grain/alloc/slab/unit_pool.h>
#include <grain/alloc/slab_stats.h>
#include <grain/lib/atomic.h>

namespace grain::detail::slab {

[[noreturn]] inline void name_double_free() noexcept { grain_host_panic("slab: double free"); }

[[noreturn]] inline void name_wrong_size() noexcept {
  grain_host_panic("slab: a block was freed with the wrong size or alignment");
}

struct alignas(cache_line) class_state {
  brief_lock lock;
  // Hints for other shards, which use them without the lock.
  atomic<bool> has_spans;
  atomic<uint8_t> idle_looks;  // How often they have looked since the shard's CPU last came.

  span_list spans;  // Taken from the front, so that those behind gather free blocks.
  size_t blocks_out = 0;
  left_items<void> left;  // Freed while the lock's holder was stalled.
};

struct alignas(false_sharing_range) shard {
  class_state classes[class_count];
};

class alignas(false_sharing_range) node_heap {
 public:
  // Builds the shards in `memory`.
  node_heap(void* memory, unsigned shard_count) noexcept;

  // Stores up to `wanted` blocks, in address order within a span. Returns 0 if memory has run out.
  size_t take(unsigned size_class, void** blocks, size_t wanted) noexcept;

  // The blocks must be of this node and this class. Panics if one is free already. Overwrites the
  // array.
  void give(unsigned size_class, void** blocks, size_t count) noexcept;

  // Whether a block in use comes from a span that another CPU allocates from. It is a hint.
  [[nodiscard]] bool is_of_another_cpu(unsigned size_class, const void* block) noexcept;

  // Returns to the host every page that holds no block in use.
  void trim() noexcept;

  // A block that is a span to itself, or null.
  void* take_run(size_t size, size_t align) noexcept;
  void give_run(void* block) noexcept;

  // Panics unless the block is of this class and out of its span.
  void check_in_use(unsigned size_class, const void* block) const noexcept;

  [[nodiscard]] size_t unit_size() const noexcept {
    return region != nullptr ? size_t{1} << region->unit_log : host_unit;
  }

  // `in_use` counts only the blocks of classes.
  slab_stats stats() noexcept;

  // Returns all memory, in use or not. No other thread may be using it.
  void release_all() noexcept;

  void lock_all() noexcept;
  void unlock_all() noexcept;

  chunk* region = nullptr;  // Fixed: the only chunk, if the memory is a caller's.

 private:
  [[nodiscard]] span& span_of(const void* block) const noexcept {
    return region != nullptr ? region->span_of(block) : host_span_of(block);
  }
  [[nodiscard]] unsigned own_shard() const noexcept {
    return shard_count_ == 1 ? 0 : grain_host_here().cpu % shard_count_;
  }
  [[nodiscard]] node_heap& heap_of(const void* block) noexcept {
    const bool is_only = region != nullptr || spare_.load(relaxed) == nullptr;
    return is_only ? *this : *host_chunk_of(block).heap;
  }

  class class_hold;

  [[nodiscard]] node_heap* spare() const noexcept;
  node_heap* spare_or_new() noexcept;
  template <class Attempt>
  auto from_any(Attempt attempt) noexcept;
  bool take_in_left_blocks() noexcept;

  // Each of these sets `stalled` if it could not look everywhere.
  size_t take_here(unsigned size_class, void** blocks, size_t wanted, bool& stalled) noexcept;
  size_t take_listed(class_state& state, unsigned size_class, span* fresh, void** blocks,
                     size_t wanted, bool& stalled) noexcept;
  span* make_span(unsigned size_class, unsigned owner, bool& stalled) noexcept;
  size_t borrow(unsigned size_class, unsigned own, bool only_idle, void** blocks, size_t wanted,
                bool& stalled) noexcept;

  void discard_free_pages(class_state& state, unsigned size_class) noexcept;

  shard* shards_;
  unsigned shard_count_;
  atomic<node_heap*> spare_;

 public:
  alignas(false_sharing_range) unit_pool units;
};

}  // namespace grain::detail::slab
