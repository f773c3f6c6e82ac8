// What the workloads of a worker share.
#pragma once

#include <cstddef>
#include <cstdint>

#include "bench/alloc/stopwatch.h"

namespace grain::bench {

// Each executable defines these, so that a workload that uses them is compiled once for all.
struct linked_allocator {
  static void* allocate(size_t size, size_t align) noexcept;
  static void deallocate(void* block, size_t size, size_t align) noexcept;

  // Empties the caller's cache, and gives free pages to the system.
  static void purge();
};

struct scenario {
  const char* name;
  figures (*run)(settings how);
};

// 8 to 4095 bytes, spread evenly over the powers of two. It uses the high half of the random bits.
constexpr size_t assorted_size(uint64_t bits) {
  const size_t power = size_t{8} << ((bits >> 48) * 9 >> 16);
  return power + (bits >> 32 & (power - 1));
}

}  // namespace grain::bench
