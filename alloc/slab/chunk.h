// How the slab allocator divides memory.
//
//     chunk   | header | unit 0 | unit 1 | unit 2 | unit 3 | ... | unit 31 |
//     spans            |  512s  |    10240s       |  free  |
//
// A chunk from the host is 2 MiB, and so aligned; its header takes the first page of unit 0. A
// caller's region is one chunk of any length. A span is a run of units cut into blocks of one
// class. A bitmap says which are free, so the allocator reads and writes no block, but for one that
// it must leave for a lock's next holder.
#pragma once

#include <grain/alloc/slab/list.h>
#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/host.h>

namespace grain::detail::slab {

inline constexpr size_t chunk_size = size_t{2} << 20;
inline constexpr unsigned host_unit_log = 16;
inline constexpr size_t host_unit = size_t{1} << host_unit_log;

inline constexpr unsigned most_shards = 16;

class node_heap;

// There is one for each unit, and that of a span's first unit describes the span. What changes
// while the span has a block in use is under the lock of its class.
struct alignas(cache_line) span {
  static constexpr uint8_t unused = 255;     // In `size_class`: the unit is free.
  static constexpr uint8_t one_block = 254;  // The span is one block, too large for any class.

  static constexpr size_t most_units = (size_t{1} << 24) - 1;

  links<span> listed;  // In its class while it has free blocks, or in the pool while dirty.
  char* blocks = nullptr;
  atomic<uint64_t>* free_bits = nullptr;  // Atomic for the debug check, which takes no lock.
  atomic<uint64_t> few_bits[2];           // A longer bitmap lies at the end of the span.
  uint32_t units : 24 = 0;
  uint32_t shard : 8 = 0;
  uint32_t reciprocal = 0;  // 2^32 / block size, rounded up.
  uint16_t capacity = 0;
  uint16_t free_count = 0;
  uint16_t units_before = 0;  // How far back the span's first unit is.
  uint8_t first_free_word = 0;
  uint8_t size_class = unused;

  [[nodiscard]] size_t index_of(const void* block) const noexcept {
    return (static_cast<uint64_t>(static_cast<const char*>(block) - blocks) * reciprocal) >> 32;
  }
};
static_assert(sizeof(span) == cache_line);

using span_list = list<span, &span::listed>;

enum class unit_state : uint8_t { clean, dirty, taken };  // A dirty unit is free but resident.

struct chunk {
  // Fixed.
  char* base = nullptr;
  span* spans = nullptr;
  unit_state* states = nullptr;
  size_t units = 0;
  unsigned unit_log = 0;
  unsigned home = 0;  // See heap.h.
  node_heap* heap = nullptr;
  size_t header_bytes = 0;  // How much of unit 0 the header takes.

  // Under the lock of the unit pool, like `states`.
  alignas(cache_line) links<chunk> all;
  links<chunk> with_free_units;
  size_t free_units = 0;
  size_t dirty_units = 0;
  size_t first_free = 0;  // No unit before this one is free.
  bool huge = false;
  atomic<bool> pinned;  // A thread is advising the host about it, so it must stay mapped.

  [[nodiscard]] char* start_of(size_t unit) const noexcept {
    return base + (unit == 0 ? header_bytes : unit << unit_log);
  }
  [[nodiscard]] size_t unit_of(const span& run) const noexcept {
    return static_cast<size_t>(&run - spans);
  }
  [[nodiscard]] size_t bytes_in(const span& run) const noexcept {
    return static_cast<size_t>(start_of(unit_of(run) + run.units) - run.blocks);
  }
  [[nodiscard]] span& span_of(const void* block) const noexcept {
    span* unit = spans + (static_cast<size_t>(static_cast<const char*>(block) - base) >> unit_log);
    return *(unit - unit->units_before);
  }
};

// The chunk around an address that came from the host.
inline chunk& host_chunk_of(const void* address) noexcept {
  return *reinterpret_cast<chunk*>(reinterpret_cast<uintptr_t>(address) & ~(chunk_size - 1));
}

inline span& host_unit_of(const void* address) noexcept {
  auto* spans = reinterpret_cast<span*>(&host_chunk_of(address) + 1);
  return spans[reinterpret_cast<uintptr_t>(address) % chunk_size / host_unit];
}

// The same as host_chunk_of(block).span_of(block), without reading the chunk's fields.
inline span& host_span_of(const void* block) noexcept {
  span* unit = &host_unit_of(block);
  if (unit->units_before != 0) [[unlikely]] {
    return *(unit - unit->units_before);
  }
  return *unit;
}

}  // namespace grain::detail::slab
