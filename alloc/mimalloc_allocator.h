// mimalloc. Bazel target: @grain//:mimalloc_allocator; or link with -lmimalloc.
#pragma once

#include <grain/alloc/adapter.h>
#include <grain/alloc/allocator.h>
#include <grain/lib/config.h>

#include <mimalloc.h>

namespace grain {

struct mimalloc_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    size = detail::padded_size(size, align);
    if (size >= PTRDIFF_MAX) return nullptr;
    return align <= alignof(std::max_align_t) ? mi_malloc(size) : mi_malloc_aligned(size, align);
  }

  void deallocate(void* block, size_t /*size*/, size_t /*align*/) const noexcept { mi_free(block); }

  friend constexpr bool operator==(mimalloc_allocator, mimalloc_allocator) noexcept { return true; }
};

}  // namespace grain
