// The calls that every allocator has.
#pragma once

#include <grain/alloc/allocator.h>

#include <cstdint>
#include <cstring>

#include "expect.h"

namespace released {

template <grain::allocator Alloc>
void use_allocator(const Alloc& alloc) {
  const Alloc copy = alloc;  // NOLINT(performance-unnecessary-copy-initialization)
  void* block = alloc.allocate(192, 64);
  EXPECT(block != nullptr && reinterpret_cast<uintptr_t>(block) % 64 == 0 && copy == alloc);
  std::memset(block, 1, 192);
  copy.deallocate(block, 192, 64);
}

}  // namespace released
