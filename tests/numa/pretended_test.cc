// The slab allocator on a pretended machine of two nodes. guest_test.cc checks the real placement.
#include <grain/alloc/slab_allocator.h>
#include <grain/alloc/slab_heap.h>

#include <algorithm>
#include <thread>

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

}  // namespace
}  // namespace grain::test
