// The slab allocator, its heaps and the system's allocator.
#include <grain/alloc/slab_allocator.h>
#include <grain/alloc/slab_heap.h>
#include <grain/alloc/slab_stats.h>
#include <grain/alloc/system_allocator.h>

#include "allocators.h"

namespace {

using released::use_allocator;

void use_process_heap() {
  use_allocator(grain::slab_allocator());
  EXPECT(grain::slab_allocator::stats().mapped > 0);
  grain_slab_before_fork();
  grain_slab_after_fork();
  grain::slab_allocator::trim();
  EXPECT(grain::slab_allocator::stats().in_use == 0);
}

void use_limited(grain::slab_heap& heap) {
  const grain::slab_heap::handle handle(heap);
  use_allocator(handle);
  void* block = handle.allocate(1024, 8);
  EXPECT(block != nullptr && handle.allocate(1024, 8) == nullptr && handle == heap.allocator());
  const grain::slab_stats stats = heap.stats();
  EXPECT(stats.in_use == 1024 && stats.resident >= stats.in_use);
  handle.deallocate(block, 1024, 8);
  heap.trim();
  EXPECT(heap.stats().in_use == 0);
}

}  // namespace

int main() {
  static_assert(!grain::allocator<int>);
  use_allocator(grain::system_allocator());
  use_process_heap();
  use_allocator(grain::slab_heap().allocator());

  grain::slab_heap limited(grain::slab_options{.limit = 1500, .interleave = true});
  use_limited(limited);
  static char region[1 << 20];
  use_allocator(grain::slab_heap(region, sizeof region).allocator());
  grain::slab_heap fixed(region, sizeof region, 1500);
  use_limited(fixed);
}
