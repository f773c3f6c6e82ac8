// Heaps of one's own, which also show the parts under the process heap with nothing else in them.
#include <grain/alloc/slab/node_heap.h>
#include <grain/alloc/slab_heap.h>
#include <grain/trees/ca_map.h>

#include <algorithm>

#include "tests/alloc/contract.h"
#include "tests/alloc/watched_host.h"
#include "tests/support/panics.h"

namespace grain::test {
namespace {

namespace slab = detail::slab;

static_assert(allocator<slab_heap::handle> && sizeof(slab_heap::handle) == sizeof(void*));

constexpr size_t nodes_per_mib = mib / 512;

TEST_CASE("a class fits its request, keeps its alignment and wastes at most an eighth") {
  bool sound = true;
  for (size_t size = 0; size <= slab::largest_class; size += size < 5000 ? 1 : 63) {
    for (size_t align = 1; align <= GRAIN_HOST_PAGE; align *= 2) {
      const size_t given = slab::size_of(slab::class_of(size, align));
      const size_t padded = detail::round_up(size, align);
      sound &= given >= size && given % align == 0 &&
               given - padded <= std::max({padded / 8, align, size_t{16}});
    }
  }
  CHECK(sound);
}

TEST_CASE("a heap keeps the contract, and leaves the host as it found it") {
  const size_t mapped = host_so_far().mapped;
  {
    slab_heap heap;
    CHECK(host_so_far().mapped == mapped);
    check_sizes_and_alignments(heap.allocator());
    check_sharing(heap.allocator(), [&](bench::rng& random) {
      if (random.below(100) == 0) move_to_cpu(static_cast<unsigned>(random.below(4)));
      if (random.below(500) == 0) heap.trim();
    });
    heap.trim();
    CHECK(heap.stats().in_use == 0);
    CHECK(heap.stats().mapped == 0);
    for (const size_t size : {size_t{24}, 300 * kib, 5 * mib}) take(heap.allocator(), 3, size);
  }
  CHECK(host_so_far().mapped == mapped);
}

TEST_CASE("the blocks of every class stay apart when written in full") {
  slab_heap heap;
  for (unsigned size_class = 0; size_class < slab::class_count; ++size_class) {
    const size_t size = slab::size_of(size_class);
    const blocks taken = take(heap.allocator(), 140 * kib / size + 2, size);
    for (const block& each : taken) std::memset(each.bytes, each.stamp(), size);
    CHECK(heap.stats().in_use == taken.size() * size);
    give(heap.allocator(), taken);
  }
}

TEST_CASE("tree nodes cost half a percent, and get huge pages only in a large heap") {
  slab_heap heap;
  const size_t huge = host_so_far().huge_bytes;
  take(heap.allocator(), 3 * nodes_per_mib, 512, 64);
  CHECK(host_so_far().huge_bytes == huge);
  take(heap.allocator(), 17 * nodes_per_mib, 512, 64);
  CHECK(heap.stats().resident <= 20 * mib + 20 * mib / 160);
  CHECK(host_so_far().huge_bytes - huge == heap.stats().mapped);
}

TEST_CASE("free memory goes back to the host unasked") {
  slab_heap heap;
  blocks taken = take(heap.allocator(), 32 * nodes_per_mib, 512);
  SUBCASE("as whole chunks") {
    give(heap.allocator(), taken);
    CHECK(heap.stats().mapped <= 6 * mib);
  }
  SUBCASE("as units, when a few blocks keep every chunk in use") {
    blocks kept;
    for (size_t i = 0; i < taken.size(); i += nodes_per_mib) {
      kept.push_back(std::exchange(taken[i], {}));
    }
    const size_t discarded = host_so_far().discarded_bytes;
    give(heap.allocator(), taken);
    CHECK(host_so_far().discarded_bytes - discarded >= 24 * mib);
    heap.trim();
    CHECK(heap.stats().resident == kept.size() * slab::host_unit);
    give(heap.allocator(), kept);
  }
}

TEST_CASE("a trim returns the empty pages among sparse survivors") {
  slab_heap heap;
  blocks taken = take(heap.allocator(), 8 * nodes_per_mib, 512);
  blocks kept;
  for (size_t i = 0; i < taken.size(); i += 64) kept.push_back(std::exchange(taken[i], {}));
  give(heap.allocator(), taken);
  const size_t discarded = host_so_far().discarded_bytes;
  heap.trim();
  CHECK(host_so_far().discarded_bytes - discarded >= 8 * mib - 2 * kept.size() * GRAIN_HOST_PAGE);
  CHECK(heap.stats().in_use == kept.size() * 512);

  const size_t mapped = heap.stats().mapped;
  give(heap.allocator(), take(heap.allocator(), 7 * nodes_per_mib, 512));
  CHECK(heap.stats().mapped == mapped);
  give(heap.allocator(), kept);
  CHECK(heap.stats().in_use == 0);
}

TEST_CASE("a trim returns the part of a huge page that was never used") {
  slab_heap heap;
  take(heap.allocator(), 5 * nodes_per_mib, 512);
  REQUIRE(heap.stats().mapped == 6 * mib);
  const size_t discarded = host_so_far().discarded_bytes;
  heap.trim();
  CHECK(host_so_far().discarded_bytes - discarded >= mib - 2 * slab::host_unit);
}

TEST_CASE("a heap that has shrunk to a fraction keeps few free pages") {
  slab_heap heap;
  const blocks taken = take(heap.allocator(), 8192, 4096);
  size_t most_free = 0;
  for (size_t i = 0; i < taken.size(); ++i) {
    give(heap.allocator(), {taken[i]});
    if (i < taken.size() * 7 / 8) continue;
    const slab_stats now = heap.stats();
    most_free = std::max(most_free, now.resident - now.in_use);
  }
  CHECK(most_free <= mib + mib / 2);
}

TEST_CASE("a heap can be told to use no huge pages") {
  slab_heap heap({.huge_pages = false});
  const size_t huge = host_so_far().huge_bytes;
  take(heap.allocator(), 12 * nodes_per_mib, 512);
  take(heap.allocator(), 1, 5 * mib);
  CHECK(host_so_far().huge_bytes == huge);
}

TEST_CASE("a stalled holder of a lock stops no allocation and no free") {
  const size_t mapped = host_so_far().mapped;
  slab::heap heap;
  void* earlier = heap.allocate(300 * kib, 8);
  slab::brief_lock& stalled = heap.nodes()->units.lock;
  stalled.lock();
  std::vector<void*> taken(4 * nodes_per_mib);
  for (void*& each : taken) REQUIRE((each = heap.allocate(512, 8)) != nullptr);
  for (void* each : taken) heap.deallocate(each, 512, 8);
  heap.deallocate(earlier, 300 * kib, 8);
  stalled.unlock();
  heap.trim();
  CHECK(heap.stats().in_use == 0);
  CHECK(heap.stats().mapped == 0);
  heap.release_all();
  CHECK(host_so_far().mapped == mapped);
}

TEST_CASE("blocks that were left for a stalled holder are found before memory runs out") {
  std::vector<char> region(2 * mib);
  slab::heap heap;
  heap.use_region(region.data(), region.size());
  std::vector<void*> taken;
  while (void* block = heap.allocate(512, 8)) taken.push_back(block);
  heap.lock_all();
  for (void* each : taken) heap.deallocate(each, 512, 8);
  heap.unlock_all();
  CHECK(heap.allocate(64 * kib, 8) != nullptr);
  heap.release_all();
}

TEST_CASE("a heap that breathes stops calling the host, until a larger wave recedes") {
  slab_heap heap;
  const auto wave = [&](size_t mibs) {
    give(heap.allocator(), take(heap.allocator(), mibs * 256, 4096));
  };
  wave(20);
  wave(20);
  const size_t maps = host_so_far().maps;
  wave(20);
  wave(20);
  CHECK(host_so_far().maps == maps);
  for (int round = 0; round < 2; ++round) {
    wave(60);
    CHECK(heap.stats().resident <= 4 * mib);
  }
}

TEST_CASE("a limit is exact") {
  slab_heap heap({.limit = 50 * kib});
  blocks taken = take(heap.allocator(), 1000, 500);
  CHECK(taken.size() == 100);
  CHECK(heap.stats().in_use == 50 * kib);
  CHECK(take(heap.allocator(), 1, 0).empty());
  give(heap.allocator(), taken);
  CHECK(take(heap.allocator(), 1, 2 * mib).empty());
  std::atomic<size_t> count = 0;
  run_threads(4, [&](int) { count += take(heap.allocator(), 1000, 64).size(); });
  CHECK(count == 800);
}

TEST_CASE("a map that fills its heap gets no_memory, and loses nothing") {
  std::vector<char> region(100 * kib);
  slab_heap limited({.limit = region.size()});
  slab_heap fixed(region.data(), region.size());
  for (slab_heap* heap : {&limited, &fixed}) {
    {
      ca_map<uint64_t, uint64_t, less, slab_heap::handle> map(heap->allocator());
      uint64_t count = 0;
      while (map.insert(count, count) == status::ok) ++count;
      CHECK(map.insert(count, count) == status::no_memory);
      CHECK(count * 16 > region.size() / 2);
      CHECK(map.size() == count);
      CHECK(map.find(count - 1) == count - 1);
    }
    CHECK(heap->stats().in_use == 0);
  }
}

TEST_CASE("a region of any size and alignment is all that its heap touches") {
  const size_t maps = host_so_far().maps;
  for (const size_t size : {size_t{0}, 1 * kib, 9 * kib, 64 * kib, 1 * mib + 3, 9 * mib}) {
    CAPTURE(size);
    std::vector<unsigned char> memory(size + 3 + 64, 0xee);
    unsigned char* start = memory.data() + 3;
    {
      slab_heap heap(start, size);
      // Whatever one class has freed, the next can have.
      for (const size_t each : {size_t{512}, size_t{48}, 20 * kib, 300 * kib}) {
        const blocks taken = take(heap.allocator(), SIZE_MAX, each, 16);
        CHECK(taken.size() * each + 16 * kib + each + size / 10 >= size);
        CHECK(std::all_of(taken.begin(), taken.end(), [&](const block& b) {
          return b.bytes >= start && b.bytes + each <= start + size;
        }));
        give(heap.allocator(), taken);
      }
      heap.trim();
      CHECK(heap.stats().in_use == 0);
      CHECK(take(heap.allocator(), 1, heap.stats().mapped).size() == (size >= 64 * kib ? 1 : 0));
    }
    CHECK(std::count(memory.data(), start, 0xee) == 3);
    CHECK(std::count(start + size, start + size + 64, 0xee) == 64);
    std::fill(memory.begin(), memory.end(), 0);  // No poison is left.
  }
  CHECK(host_so_far().maps == maps);
  CHECK(take(slab_heap(nullptr, mib).allocator(), 1, 8).empty());
}

TEST_CASE("a large region keeps the contract") {
  constexpr size_t size = 512 * mib;
  void* pages = grain_host_map(size, GRAIN_HOST_PAGE, GRAIN_HOST_ANY_NODE);
  {
    slab_heap heap(pages, size);
    check_sizes_and_alignments(heap.allocator());
    check_sharing(heap.allocator(), [](bench::rng&) {});
    CHECK(heap.stats().in_use == 0);
  }
  grain_host_unmap(pages, size);
}

TEST_CASE("each map refused in turn costs one block at most") {
  ptrdiff_t all_failures = 0;
  for (size_t refused = 0; refused < 6; ++refused) {
    slab_heap heap({.limit = 64 * mib});
    size_t maps = 0;
    const host_filter filter([&](int) { return maps++ != refused; });
    blocks taken;
    for (const size_t size : {size_t{8}, mib, mib, 3 * mib, 200 * kib, mib}) {
      taken.push_back(block::from(heap.allocator(), size, 8));
    }

    const auto failures =
        std::count_if(taken.begin(), taken.end(), [](block b) { return !b.bytes; });
    CHECK(maps > refused);
    CHECK(failures <= 1);
    all_failures += failures;
    give(heap.allocator(), taken);
    CHECK(heap.stats().in_use == 0);
  }
  CHECK(all_failures >= 4);
}

TEST_CASE("free chunks go back to a host that is too full for a large block") {
  slab_heap heap;
  give(heap.allocator(), take(heap.allocator(), 3 * nodes_per_mib, 512));
  REQUIRE(heap.stats().mapped == 4 * mib);
  const host_filter full([&](int) { return heap.stats().mapped == 0; });
  CHECK(take(heap.allocator(), 1, 3 * mib).size() == 1);
}

TEST_CASE("no lock is held during a call to the host") {
  CHECK(panics_with("the host was called", [] {
    slab::heap heap;
    const host_filter filter([&](int) { return heap.lock_all(), heap.unlock_all(), true; });
    std::vector<void*> taken(4000);
    for (void*& each : taken) each = heap.allocate(4096, 8);
    for (size_t i = 1; i < taken.size(); ++i) heap.deallocate(taken[i], 4096, 8);
    heap.deallocate(heap.allocate(3 * mib, 8), 3 * mib, 8);
    heap.trim();
    const host_account seen = host_so_far();
    if (seen.huge_bytes != 0 && seen.discarded_bytes != 0) grain_host_panic("the host was called");
  }));
}

TEST_CASE("CPUs share no span, but reuse what an idle one leaves") {
  slab::heap heap;
  const auto unit_of = [](void* block) { return reinterpret_cast<uintptr_t>(block) >> 16; };
  std::vector<void*> taken(16 * nodes_per_mib);
  for (size_t i = 0; i < taken.size(); ++i) {
    move_to_cpu(i % 2);
    taken[i] = heap.allocate(512, 8);
  }
  CHECK(unit_of(taken[0]) != unit_of(taken[1]));
  CHECK(unit_of(taken[0]) == unit_of(taken[2]));
  for (size_t i = 0; i < taken.size(); i += 4) heap.deallocate(taken[i], 512, 8);
  const size_t resident = heap.stats().resident;
  for (size_t i = 0; i < taken.size(); i += 4) taken[i] = heap.allocate(512, 8);
  CHECK(heap.stats().resident <= resident + mib + 2 * slab::host_unit);
  for (void* each : taken) heap.deallocate(each, 512, 8);
  CHECK(heap.stats().in_use == 0);
  heap.release_all();
  move_to_cpu(0);
}

TEST_CASE("a heap names misuse") {
  slab_heap heap;
  const auto alloc = heap.allocator();
  for (const size_t size : {size_t{16}, 100 * kib, 500 * kib, 3 * mib}) {
    const blocks taken = take(alloc, 2, size);
    CHECK(panics_with("double free", [&] {
      alloc.deallocate(taken[1].bytes, size, 8);
      alloc.deallocate(taken[1].bytes, size, 8);
    }));
    if (size == 500 * kib) continue;
    CHECK(panics_with("wrong size", [&] { alloc.deallocate(taken[0].bytes, size * 2, 8); }));
  }
  const blocks taken = take(alloc, 1, 64);
  CHECK(panics_with("not the start", [&] { alloc.deallocate(taken[0].bytes + 16, 64, 8); }));
  CHECK(panics_with("power of two", [&] { take(alloc, 1, 64, 24); }));
  CHECK(panics_with("power of two", [&] { take(alloc, 1, 64, 0); }));
}

}  // namespace
}  // namespace grain::test
