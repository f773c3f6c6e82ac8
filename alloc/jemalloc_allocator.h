// jemalloc, with sized deallocation. Bazel target: @grain//:jemalloc_allocator; or link with
// -ljemalloc.
#pragma once

#include <grain/alloc/adapter.h>
#include <grain/alloc/allocator.h>
#include <grain/lib/config.h>

#include <jemalloc/jemalloc.h>

#include <bit>
#include <cstdio>
#include <cstdlib>

namespace grain {

namespace detail {

// malloc() is jemalloc's fastest entry, unless a sanitizer or another allocator has the name.
inline bool malloc_is_jemalloc() noexcept {
  static const bool answer = [] {
    const auto allocated = [] {
      uint64_t bytes = 0;
      size_t size = sizeof(bytes);
      mallctl("thread.allocated", &bytes, &size, nullptr, 0);
      return bytes;
    };
    const uint64_t before = allocated();
    void* volatile probe = std::malloc(1);
    std::free(probe);
    return allocated() != before;
  }();
  return answer;
}

}  // namespace detail

class jemalloc_allocator {
 public:
  // Uses jemalloc's shared arenas and its thread caches.
  constexpr jemalloc_allocator() noexcept = default;

  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    size = detail::padded_size(size, align);
    if (size >= PTRDIFF_MAX || arena_flags_ == no_arena) return nullptr;
    const int flags = flags_for(align);
    return flags == 0 && detail::malloc_is_jemalloc() ? std::malloc(size) : mallocx(size, flags);
  }

  void deallocate(void* block, size_t size, size_t align) const noexcept {
    if (block != nullptr) sdallocx(block, detail::padded_size(size, align), flags_for(align));
  }

  friend constexpr bool operator==(jemalloc_allocator, jemalloc_allocator) noexcept = default;

 private:
  friend class jemalloc_arena;
  static constexpr int no_arena = -1;

  constexpr explicit jemalloc_allocator(int arena_flags) noexcept : arena_flags_(arena_flags) {}

  // A size that is a multiple of the alignment is enough up to a cache line, and any flag takes
  // jemalloc off its fast paths.
  [[nodiscard]] int flags_for(size_t align) const noexcept {
    return arena_flags_ | (align > 64 ? MALLOCX_LG_ALIGN(std::countr_zero(align)) : 0);
  }

  int arena_flags_ = 0;
};

// An arena of one's own. Its blocks bypass the thread caches, where they would mix with others.
class jemalloc_arena {
 public:
  // If jemalloc refuses, the arena is false and every allocation from it fails.
  jemalloc_arena() noexcept {
    size_t size = sizeof(index_);
    exists_ = mallctl("arenas.create", &index_, &size, nullptr, 0) == 0;
  }

  // Blocks that are still in use go with it.
  ~jemalloc_arena() {
    if (!exists_) return;
    char command[32];
    std::snprintf(command, sizeof(command), "arena.%u.destroy", index_);
    mallctl(command, nullptr, nullptr, nullptr, 0);
  }

  jemalloc_arena(const jemalloc_arena&) = delete;
  jemalloc_arena& operator=(const jemalloc_arena&) = delete;

  explicit operator bool() const noexcept { return exists_; }

  // Its number, for mallctl().
  [[nodiscard]] unsigned index() const noexcept { return index_; }

  // It must not be used after the arena is destroyed.
  [[nodiscard]] jemalloc_allocator allocator() const noexcept {
    return jemalloc_allocator(exists_ ? MALLOCX_ARENA(index_) | MALLOCX_TCACHE_NONE
                                      : jemalloc_allocator::no_arena);
  }

 private:
  unsigned index_ = 0;
  bool exists_ = false;
};

}  // namespace grain
