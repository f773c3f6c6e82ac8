// The slab allocator on a pretended machine of two nodes. guest_test.cc checks the real placement.
#include <grain/alloc/placed_allocator.h>
#include <grain/alloc/slab_allocator.h>
#include <grain/alloc/slab_heap.h>
#include <grain/sync/per_cpu.h>
#include <grain/trees/table.h>

#include <algorithm>
#include <string>
#include <thread>
#include <utility>

#include "tests/alloc/caches.h"
#include "tests/alloc/contract.h"
#include "tests/alloc/watched_host.h"
#include "tests/support/panics.h"

namespace grain::test {

const unsigned pretended_nodes = 2;

namespace {

constexpr slab_allocator alloc;

void move_to_node(unsigned node) { move_to_cpu(2 * node); }

bool all_on(int node, const blocks& taken) {
  return !taken.empty() && std::all_of(taken.begin(), taken.end(), [&](const block& each) {
    return placement_of(each.bytes) == node;
  });
}

TEST_CASE_FIXTURE(with_caches, "blocks of every kind come from the caller's node") {
  slab_heap heap;
  for (const size_t size : {size_t{16}, 100 * kib, 500 * kib, 3 * mib}) {
    for (const int node : {0, 1, 0}) {
      move_to_node(static_cast<unsigned>(node));
      // With an empty stack, the thread notices the move at once.
      slab_allocator::trim();
      const blocks taken = take(alloc, 3, size);
      CHECK(all_on(node, taken));
      CHECK(all_on(node, take(heap.allocator(), 3, size)));
      give(alloc, taken);
    }
  }
}

TEST_CASE_FIXTURE(with_caches, "a remote block goes home, and is not reused where it was freed") {
  move_to_node(0);
  blocks taken;
  for (size_t i = 0; i < 3000; ++i) taken.push_back(block::from(alloc, 16 + i % 5 * 200, 8));
  slab_allocator::trim();
  std::jthread([&] {
    move_to_node(1);
    bool local = true;
    for (const block& remote : taken) {
      give(alloc, {remote});
      const blocks next = take(alloc, 1, remote.size);
      local &= all_on(1, next);
      give(alloc, next);
    }
    CHECK(local);
    CHECK(slab_allocator::stats().in_use <= 48 * kib);
  }).join();
}

TEST_CASE_FIXTURE(with_caches, "a thread that has moved drops its cache at its next free") {
  move_to_node(0);
  const blocks last = take(alloc, 1, 64);
  give(alloc, take(alloc, 100, 512));
  move_to_node(1);
  give(alloc, last);
  const blocks taken = take(alloc, 100, 512);
  CHECK(all_on(1, taken));
  give(alloc, taken);
}

TEST_CASE_FIXTURE(with_caches, "a node with no memory borrows from another") {
  const host_filter filter([](int node) { return node != 1; });
  move_to_node(1);
  for (const size_t size : {size_t{16}, 500 * kib, 3 * mib}) {
    const blocks taken = take(alloc, 3, size);
    CHECK(all_on(0, taken));
    give(alloc, taken);
  }
}

TEST_CASE("an interleaved heap asks for interleaved pages") {
  slab_heap heap({.interleave = true});
  for (const size_t size : {size_t{16}, 500 * kib, 3 * mib}) {
    CHECK(all_on(GRAIN_HOST_INTERLEAVE, take(heap.allocator(), 3, size)));
  }
}

TEST_CASE_FIXTURE(with_caches, "threads that keep migrating lose no block") {
  check_sharing(alloc, [](bench::rng& random) {
    if (random.below(50) == 0) move_to_cpu(static_cast<unsigned>(random.below(4)));
  });
}

TEST_CASE_FIXTURE(with_caches, "a double free of a remote block is named") {
  move_to_node(0);
  const blocks taken = take(alloc, 2, 64);
  move_to_node(1);
  CHECK(panics_with("double free", [&] { give(alloc, {taken[0], taken[0]}); }));
  give(alloc, taken);
}

constexpr auto interleaved = placed_allocator::interleaved();
constexpr size_t sizes_of_each_kind[] = {16, 100 * kib, 500 * kib, mib + 1, 3 * mib};

TEST_CASE_FIXTURE(with_caches, "each placement holds for blocks of every kind, on every node") {
  for (const size_t size : sizes_of_each_kind) {
    for (const int here : {0, 1, 0}) {
      move_to_node(static_cast<unsigned>(here));
      slab_allocator::trim();
      const std::pair<placed_allocator, int> placements[] = {
          {interleaved, GRAIN_HOST_INTERLEAVE}, {placed_allocator::on_node(0), 0},
          {placed_allocator::on_node(1), 1},    {placed_allocator::on_node(5), 1},
          {placed_allocator::local(), here},    {placed_allocator::following(), here}};
      // The second round takes what the first has left in the caches.
      for (int round = 0; round < 2; ++round) {
        for (const auto& [placed, node] : placements) {
          const blocks taken = take(placed, 3, size);
          CHECK(all_on(node, taken));
          CHECK(placed.node_of(taken[0].bytes) == std::max(node, 0));
          give(placed, taken);
        }
      }
    }
  }
}

TEST_CASE_FIXTURE(with_caches, "only a following allocator follows, and it allocates anywhere") {
  constexpr placed_allocator following;
  static_assert(following == placed_allocator::following());
  CHECK(following.follows_users());
  CHECK_FALSE(placed_allocator::local().follows_users());
  CHECK_FALSE(interleaved.follows_users());
  CHECK_FALSE(placed_allocator::on_node(0).follows_users());
  move_to_node(0);
  for (const size_t size : sizes_of_each_kind) {
    for (const unsigned node : {1U, 0U, 3U}) {
      void* block = following.allocate_on(node, size, 8);
      CHECK(placement_of(block) == static_cast<int>(node % 2));
      CHECK(following.node_of(block) == node % 2);
      following.deallocate(block, size, 8);
    }
  }
}

TEST_CASE_FIXTURE(with_caches, "a placed block is cached, until its thread ends") {
  for (const placed_allocator placed : {interleaved, placed_allocator::on_node(1)}) {
    std::jthread([&] {
      const blocks first = take(placed, 1, 64);
      give(placed, first);
      detail::slab::process_heap().lock_all();  // A visit to the heap would now wait for ever.
      const blocks second = take(placed, 1, 64);
      give(placed, second);
      detail::slab::process_heap().unlock_all();
      CHECK(second[0].bytes == first[0].bytes);
    }).join();
    CHECK(slab_allocator::stats().in_use == 0);
  }
}

TEST_CASE_FIXTURE(with_caches, "a double free into a further cache is named") {
  const blocks taken = take(interleaved, 1, 64);
  CHECK(panics_with("double free", [&] { give(interleaved, {taken[0], taken[0]}); }));
  give(interleaved, taken);
}

TEST_CASE_FIXTURE(with_caches, "a placement yields to a lack of memory, and then fails cleanly") {
  move_to_node(0);
  for (const size_t size : sizes_of_each_kind) {
    for (const placed_allocator placed : {interleaved, placed_allocator::on_node(1)}) {
      {
        const host_filter only_0([](int node) { return node == 0 || node == GRAIN_HOST_ANY_NODE; });
        const blocks taken = take(placed, 3, size);
        CHECK(all_on(0, taken));
        give(placed, taken);
      }
      slab_allocator::trim();
      const host_filter none([](int) { return false; });
      CHECK(placed.allocate(size, 8) == nullptr);
      CHECK(placed.allocate_on(1, size, 8) == nullptr);
    }
  }
}

TEST_CASE_FIXTURE(with_caches, "per-CPU cells are on their CPUs' nodes, whatever the placement") {
  for (placed_allocator placed : {placed_allocator::local(), interleaved}) {
    detail::per_cpu<atomic<int>> cells;
    REQUIRE(cells.allocate(placed));
    for (int cpu = 0; cpu < 4; ++cpu) CHECK(placement_of(&cells.all()[cpu]) == cpu / 2);
    cells.deallocate(placed);
  }
}

TEST_CASE_FIXTURE(with_caches, "a table takes the placement in its options") {
  move_to_node(0);
  for (const int node : {0, 1, int{GRAIN_HOST_INTERLEAVE}}) {
    grain_table_options options{};
    options.struct_size = sizeof(options);
    options.placement = node < 0 ? GRAIN_PLACE_INTERLEAVE : GRAIN_PLACE_ON_NODE;
    options.node = node == 1 ? 1 : 0;
    int strays = 0;
    const host_filter watch([&](int asked) {
      if (asked != node && asked != GRAIN_HOST_ANY_NODE) ++strays;
      return true;
    });
    grain_table* table = nullptr;
    REQUIRE(grain_table_create(&options, &table) == GRAIN_OK);
    const std::string value(3000, 'v');
    for (int key = 0; key < 1000; ++key) {
      REQUIRE(grain_table_put(table, &key, sizeof(key), value.data(), value.size()) == GRAIN_OK);
    }
    CHECK(placement_of(table) == node);
    CHECK(strays == 0);
    grain_table_destroy(table);
    slab_allocator::trim();
  }
}

// Each call has another placement.
struct restless_allocator : placed_allocator {
  [[nodiscard]] static void* allocate(size_t size, size_t align) noexcept {
    thread_local unsigned calls = 0;
    const unsigned turn = ++calls % 5;
    if (turn == 4) return alloc.allocate_on(calls, size, align);
    return (turn < 2 ? on_node(turn) : turn == 2 ? interleaved() : local()).allocate(size, align);
  }
};

TEST_CASE_FIXTURE(with_caches, "migrating threads that mix the placements lose no block") {
  check_sharing(restless_allocator(), [](bench::rng& random) {
    if (random.below(50) == 0) move_to_cpu(static_cast<unsigned>(random.below(4)));
  });
}

}  // namespace
}  // namespace grain::test
