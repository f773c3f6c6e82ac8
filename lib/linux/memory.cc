// The Linux host: pages.
#include <grain/lib/config.h>
#include <grain/lib/host.h>

#include <sys/mman.h>
#include <unistd.h>

using grain::detail::round_up;

namespace {

size_t page_size() { return static_cast<size_t>(getpagesize()); }

}  // namespace

void* grain_host_map(size_t size, size_t align, int /*node*/) noexcept {
  if (size > PTRDIFF_MAX / 2 || align > PTRDIFF_MAX / 2) return nullptr;
  size = round_up(size, page_size());
  const size_t slack = align > page_size() ? align - page_size() : 0;
  void* raw =
      mmap(nullptr, size + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (raw == MAP_FAILED) return nullptr;
  const auto address = reinterpret_cast<uintptr_t>(raw);
  const size_t before = round_up(address, align) - address;
  char* pages = static_cast<char*>(raw) + before;
  if (before != 0) munmap(raw, before);
  if (before != slack) munmap(pages + size, slack - before);
  return pages;
}

void grain_host_unmap(void* pages, size_t size) noexcept { munmap(pages, size); }

void grain_host_advise(void* pages, size_t size, grain_host_advice advice) noexcept {
  // The kernel's pages may be larger than grain's. Advise only those wholly inside the range.
  const auto address = reinterpret_cast<uintptr_t>(pages);
  const size_t before = round_up(address, page_size()) - address;
  if (size < before + page_size()) return;
  madvise(static_cast<char*>(pages) + before, (size - before) & ~(page_size() - 1),
          advice == GRAIN_HOST_HUGE ? MADV_HUGEPAGE : MADV_DONTNEED);
}
