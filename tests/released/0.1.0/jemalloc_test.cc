// The adapter to jemalloc.
#include <grain/alloc/jemalloc_allocator.h>

#include "allocators.h"

int main() {
  released::use_allocator(grain::jemalloc_allocator());
  const grain::jemalloc_arena arena;
  EXPECT(static_cast<bool>(arena) && arena.index() != grain::jemalloc_arena().index());
  EXPECT(arena.allocator() != grain::jemalloc_allocator());
  released::use_allocator(arena.allocator());
}
