// What the maps ask of an allocator.
#pragma once

#include <grain/lib/config.h>

#include <concepts>

namespace grain {

// A cheap copyable handle that any thread may call. allocate() returns null when memory has run
// out. deallocate() gets the size and the alignment, a power of two, that allocate() was given.
template <class Alloc>
concept allocator = std::copy_constructible<Alloc> &&
    requires(Alloc& alloc, void* block, size_t n) {
  { alloc.allocate(n, n) } -> std::same_as<void*>;
  alloc.deallocate(block, n, n);
};

}  // namespace grain
