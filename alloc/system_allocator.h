// The program's malloc, whichever that is. Bazel target: @grain//:system_allocator.
#pragma once

#include <grain/alloc/adapter.h>
#include <grain/alloc/allocator.h>
#include <grain/lib/config.h>

#include <cstdlib>

namespace grain {

struct system_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    size = detail::padded_size(size, align);
    if (size >= PTRDIFF_MAX) return nullptr;
    return align <= alignof(std::max_align_t) ? std::malloc(size) : std::aligned_alloc(align, size);
  }

  void deallocate(void* block, size_t /*size*/, size_t /*align*/) const noexcept {
    std::free(block);
  }

  friend constexpr bool operator==(system_allocator, system_allocator) noexcept { return true; }
};

}  // namespace grain
