// The blocks of one node: for each class, a lock and the spans that have a free block.
//
// Blocks come and go in batches, one locking for each. A span whose last block comes back returns
// to the unit pool at once. No thread holds two of these locks, or one of them and the pool's.
#pragma once

#include <grain/alloc/slab/chunk.h>
#include <grain/alloc/slab/list.h>
#include <grain/alloc/slab/size_class.h>
#include <grain/alloc/slab/unit_pool.h>
#include <grain/sync/tatas_lock.h>

namespace grain::detail::slab {

[[noreturn]] inline void name_double_free() noexcept { grain_host_panic("slab: double free"); }

[[noreturn]] inline void name_wrong_size() noexcept {
  grain_host_panic("slab: a block was freed with the wrong size or alignment");
}

class node_heap {
 public:
  // Stores up to `wanted` blocks, in address order within a span. Returns 0 if memory has run out.
  size_t take(unsigned size_class, void** blocks, size_t wanted) noexcept;

  // The blocks must be of this node and this class. Panics if one is free already.
  void give(unsigned size_class, void* const* blocks, size_t count) noexcept;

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
  alignas(cache_line) unit_pool units;

 private:
  using span_list = list<span, &span::with_free_blocks>;

  struct alignas(cache_line) class_state {
    tatas_lock lock;
    span_list spans;  // Taken from the front, so that those behind gather free blocks.
    size_t blocks_out = 0;
  };

  [[nodiscard]] chunk& chunk_of(const void* address) const noexcept {
    return region != nullptr ? *region : host_chunk_of(address);
  }
  span* make_span(unsigned size_class) noexcept;

  class_state classes_[class_count];
};

}  // namespace grain::detail::slab
