// Workload A on each map, with its nodes from the allocator under test.
#pragma once

#include <cstddef>
#include <vector>

#include "bench/alloc/stopwatch.h"

namespace grain::bench {

// Each executable defines these, so that the maps are compiled once for all of them.
struct linked_allocator {
  static void* allocate(size_t size, size_t align) noexcept;
  static void deallocate(void* block, size_t size, size_t align) noexcept;
};

struct scenario {
  const char* name;
  figures (*run)(settings how);
};

std::vector<scenario> map_scenarios();

}  // namespace grain::bench
