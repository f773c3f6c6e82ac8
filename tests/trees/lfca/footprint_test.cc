// The footprint stays flat under churn while a snapshot is held. BUILD sets the number of updates.
#include <doctest/doctest.h>
#include <grain/trees/lfca_map.h>

#include <algorithm>
#include <random>

#include "tests/support/counting_allocator.h"
#include "tests/support/pinned.h"
#include "tests/support/threads.h"

#ifndef GRAIN_TEST_UPDATES
#define GRAIN_TEST_UPDATES 500000
#endif

namespace grain::test {
namespace {

TEST_CASE("a held snapshot keeps one version, and no later garbage") {
  constexpr uint64_t updates = GRAIN_TEST_UPDATES;
  constexpr uint64_t keys = std::min<uint64_t>(updates / 50, 1'000'000);
  constexpr int rounds = 10;
  memory_account memory;
  lfca_map<uint64_t, uint64_t, less, counting_allocator> map(counting_allocator{&memory});

  // Each call changes the map: it inserts a key of this thread's, or else erases it.
  const auto churn = [&](unsigned seed, uint64_t count, uint64_t own) {
    std::mt19937_64 random(uint64_t{2} * seed + own);
    for (uint64_t n = 0; n < count; ++n) {
      const uint64_t key = random() % (keys / 2) * 2 + own;
      if (map.insert(key, key) != status::ok && map.erase(key) != status::ok) FAIL_CHECK(key);
    }
  };
  churn(0, keys, 0);
  churn(0, keys, 1);
  const size_t alone = memory.live_bytes();
  const auto view = map.snapshot();
  const size_t size = map.size();

  for (unsigned round = 1; round <= rounds; ++round) {
    run_threads(2, [&](int id) { churn(round, updates / rounds / 2, static_cast<uint64_t>(id)); });
    // What a preempted thread held back goes as the updates on one CPU continue.
    const pinned here;
    churn(rounds + round, 4096, 0);
    MESSAGE("after ", round * (updates / rounds), " updates: ", memory.live_bytes(), " bytes");
    // Two versions, and up to two batches of garbage for each CPU that the threads ran on.
    const size_t garbage = size_t{grain_host_extent().cpu} * 2 * lfca_policy::reclaim_batch * 2048;
    REQUIRE(memory.live_bytes() < alone * 5 / 2 + garbage);
  }
  MESSAGE("before the snapshot: ", alone, " bytes for ", size, " items");
  CHECK(std::ranges::count_if(view, [](const auto& one) { return one.key == one.value; }) == size);
}

}  // namespace
}  // namespace grain::test
