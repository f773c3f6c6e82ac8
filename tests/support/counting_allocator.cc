#include "tests/support/counting_allocator.h"

#include <grain/lib/host.h>

#include <algorithm>
#include <cstring>
#include <new>

namespace grain::test {
namespace {

// It sits just before each block.
struct label {
  size_t size;
  size_t align;
};

size_t lead_for(size_t align) { return std::max(align, sizeof(label)); }

// The counts are relaxed, so that they give ThreadSanitizer no ordering that the map itself lacks.
constexpr auto unordered = std::memory_order_relaxed;

}  // namespace

void* memory_account::allocate(size_t size, size_t align) noexcept {
  if (allowed_.fetch_sub(1, unordered) <= 0 ||
      live_bytes_.load(unordered) + size > limit_.load(unordered)) {
    refusals_.fetch_add(1, unordered);
    return nullptr;
  }
  const size_t lead = lead_for(align);
  char* block = static_cast<char*>(::operator new (lead + size, std::align_val_t{lead})) + lead;
  const label written{size, align};
  std::memcpy(block - sizeof(label), &written, sizeof(label));
  std::memset(block, 0xa5, size);
  live_bytes_.fetch_add(size, unordered);
  return block;
}

void memory_account::deallocate(void* block, size_t size, size_t align) noexcept {
  label found{};
  std::memcpy(&found, static_cast<char*>(block) - sizeof(label), sizeof(label));
  if (found.size != size || found.align != align) {
    grain_host_panic("counting_allocator: a block came back with the wrong size or alignment");
  }
  explicit_bzero(block, size);
  live_bytes_.fetch_sub(size, unordered);
  const size_t lead = lead_for(align);
  ::operator delete (static_cast<char*>(block) - lead, std::align_val_t{lead});
}

}  // namespace grain::test
