// The blocks of one node: for each class, the spans that have a free block.
//
// So that CPUs share neither locks nor cache lines, each uses a shard, which has a lock and a list
// for every class. A span belongs to the shard that made it, and its blocks return there. A shard
// that runs dry uses the free blocks of an idle one before it makes a new span.
//
// Blocks come and go in batches. A span whose last block comes back returns to the unit pool at
// once. Except around a fork, no thread holds two of these locks, or one of them and the pool's.
#pragma once

#include <grain/alloc/slab/chunk.h>
#include <grain/alloc/slab/list.h>
#include <grain/alloc/slab/size_class.h>
#include <grain/alloc/slab/unit_pool.h>
#include <grain/lib/atomic.h>
#include <grain/sync/tatas_lock.h>

namespace grain::detail::slab {

[[noreturn]] inline void name_double_free() noexcept { grain_host_panic("slab: double free"); }

[[noreturn]] inline void name_wrong_size() noexcept {
  grain_host_panic("slab: a block was freed with the wrong size or alignment");
}

struct alignas(cache_line) class_state {
  tatas_lock lock;
  // Hints for other shards, which use them without the lock.
  atomic<bool> has_spans;
  atomic<uint8_t> idle_looks;  // How often they have looked since the shard's CPU last came.

  span_list spans;  // Taken from the front, so that those behind gather free blocks.
  size_t blocks_out = 0;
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

  // A block that is a span to itself, or null.
  void* take_run(size_t size, size_t align) noexcept;
  void give_run(void* block) noexcept;

  // Panics unless the block is of this class and out of its span.
  void check_in_use(unsigned size_class, const void* block) const noexcept;

  [[nodiscard]] size_t unit_size() const noexcept {
    return region != nullptr ? size_t{1} << region->unit_log : host_unit;
  }

  size_t bytes_in_classes() noexcept;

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
  span* make_span(unsigned size_class, unsigned owner) noexcept;
  size_t borrow(unsigned size_class, unsigned own, bool only_idle, void** blocks,
                size_t wanted) noexcept;

  shard* shards_;
  unsigned shard_count_;

 public:
  alignas(false_sharing_range) unit_pool units;
};

}  // namespace grain::detail::slab
