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
    if (align <= alignof(std::max_align_t)) return mi_malloc(size);
    // mimalloc 2.0.9 misaligns a small block whose size is a multiple of an alignment above 128.
    return mi_malloc_aligned(align > 128 && size <= 1024 ? size + 1 : size, align);
  }

  void deallocate(void* block, size_t /*size*/, size_t /*align*/) const noexcept { mi_free(block); }

  friend constexpr bool operator==(mimalloc_allocator, mimalloc_allocator) noexcept { return true; }
};

}  // namespace grain
