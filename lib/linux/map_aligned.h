// Anonymous memory at a multiple of any power of two.
#pragma once

#include <grain/lib/config.h>

#include <sys/mman.h>
#include <unistd.h>

namespace grain::detail::linux_host {

inline size_t page_size() noexcept { return static_cast<size_t>(getpagesize()); }

// `size` is a multiple of the kernel's page. Null on failure, which sets errno.
inline char* map_aligned(size_t size, size_t align, int protection) noexcept {
  const size_t slack = align > page_size() ? align - page_size() : 0;
  void* raw = mmap(nullptr, size + slack, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (raw == MAP_FAILED) return nullptr;

  const auto address = reinterpret_cast<uintptr_t>(raw);
  const size_t before = round_up(address, align) - address;
  char* pages = static_cast<char*>(raw) + before;
  if (before != 0) munmap(raw, before);
  if (before != slack) munmap(pages + size, slack - before);
  return pages;
}

}  // namespace grain::detail::linux_host
