// What every allocator must do, and blocks that notice when they are overwritten.
#pragma once

#include <doctest/doctest.h>
#include <grain/alloc/allocator.h>

#include <atomic>
#include <cstdint>
#include <cstring>
#include <mutex>
#include <utility>
#include <vector>

#include "bench/support/random.h"
#include "tests/support/threads.h"

namespace grain::test {

inline constexpr size_t kib = 1024;
inline constexpr size_t mib = 1024 * kib;

struct block {
  unsigned char* bytes = nullptr;
  size_t size = 0;
  size_t align = 1;

  // Both ends get a byte that depends on the address.
  template <allocator Alloc>
  static block from(Alloc alloc, size_t size, size_t align) {
    const block made{static_cast<unsigned char*>(alloc.allocate(size, align)), size, align};
    if (made.bytes == nullptr) return made;
    std::memset(made.bytes, made.stamp(), made.edge());
    std::memset(made.bytes + size - made.edge(), made.stamp(), made.edge());
    return made;
  }

  // Returns whether it was aligned and intact.
  template <allocator Alloc>
  [[nodiscard]] bool give_to(Alloc alloc) const {
    bool sound = reinterpret_cast<uintptr_t>(bytes) % align == 0;
    for (size_t i = 0; bytes != nullptr && i < edge(); i += 7) {
      sound &= bytes[i] == stamp() && bytes[size - 1 - i] == stamp();
    }
    alloc.deallocate(bytes, size, align);
    return sound;
  }

  [[nodiscard]] size_t edge() const { return size < 64 ? size : 64; }
  [[nodiscard]] unsigned char stamp() const {
    return static_cast<unsigned char>(bench::scramble(reinterpret_cast<uintptr_t>(bytes)));
  }
};

using blocks = std::vector<block>;

// Stops early if memory runs out.
template <allocator Alloc>
blocks take(Alloc alloc, size_t count, size_t size, size_t align = 8) {
  blocks taken;
  while (taken.size() < count) {
    const block next = block::from(alloc, size, align);
    if (next.bytes == nullptr) break;
    taken.push_back(next);
  }
  return taken;
}

template <allocator Alloc>
void give(Alloc alloc, const blocks& taken) {
  bool sound = true;
  for (const block& each : taken) sound &= each.give_to(alloc);
  CHECK(sound);
}

template <allocator Alloc>
void check_sizes_and_alignments(Alloc alloc) {
  for (size_t align = 1; align <= 4 * mib; align *= 2) {
    std::vector<blocks> held;
    for (size_t size = 0; size <= 3 * mib; size += size / 2 + 1) {
      held.push_back(take(alloc, 2, size, align));
      REQUIRE_MESSAGE(held.back().size() == 2, size, " bytes aligned to ", align);
      CHECK(held.back()[0].bytes != held.back()[1].bytes);
    }
    for (const blocks& pair : held) give(alloc, pair);
  }
  constexpr size_t unmappable = sizeof(size_t) == 8 ? SIZE_MAX / 16 + 1 : SIZE_MAX / 4 * 3;
  for (const size_t size : {SIZE_MAX, SIZE_MAX - 4095, SIZE_MAX / 2 + 1, unmappable}) {
    CHECK(alloc.allocate(size, 1) == nullptr);
    CHECK(alloc.allocate(size, 4096) == nullptr);
  }
  CHECK(alloc.allocate(1, SIZE_MAX / 2 + 1) == nullptr);
  alloc.deallocate(nullptr, 16, 8);
}

// Threads swap blocks of many sizes through shared slots. `between` runs after each swap.
template <allocator Alloc, class Between>
void check_sharing(Alloc alloc, const Between& between) {
  struct slot {
    std::mutex mutex;
    block held;
  };
  std::vector<slot> slots(2000);
  std::atomic<int> faults = 0;
  run_threads(4, [&](int thread) {
    bench::rng random(static_cast<uint64_t>(thread));
    for (int step = 0; step < 10'000; ++step) {
      const size_t size = random.below(size_t{16} << random.below(step % 16 == 0 ? 18 : 9));
      block mine = block::from(alloc, size, size_t{1} << random.below(8));
      if (mine.bytes == nullptr) ++faults;
      {
        slot& shared = slots[random.below(slots.size())];
        const std::lock_guard guard(shared.mutex);
        std::swap(mine, shared.held);
      }
      if (!mine.give_to(alloc)) ++faults;
      between(random);
    }
  });
  for (const slot& shared : slots) faults += shared.held.give_to(alloc) ? 0 : 1;
  CHECK(faults == 0);
}

}  // namespace grain::test
