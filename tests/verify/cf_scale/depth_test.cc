// Whether maintenance keeps up with 64 updaters, on the simulated machine. It prints its counts.
#include <doctest/doctest.h>
#include <grain/trees/cf_policy.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdio>
#include <string>

#include "bench/workload/distribution.h"
#include "tests/verify/cf_scale/cf_maps.h"
#include "tests/verify/scale/multicore.h"

namespace grain::verify {
namespace {

constexpr unsigned nodes = 4;
constexpr unsigned threads = 64;
constexpr int looks = 4;
constexpr uint64_t ticks_between_looks = 250'000;
constexpr uint64_t window = 128;

enum class load {
  random,     // Inserts of random keys.
  ascending,  // Each thread appends to a run of its own.
  sliding,    // The same, and it erases the oldest key of its run.
};

struct figures {
  uint64_t updates = 0;
  size_t deepest = 0;
  bool is_sound = false;
  cf_shape last;
};

figures simulate(cf_structure structure, load kind, bool has_regions) {
  figures found;
  multicore machine(nodes, threads / nodes);
  bench::rng chance(1);
  std::array<uint64_t, threads> next{};
  machine.simulate([&] {
    simulated_cf_map& map = make_cf_map(structure, has_regions);
    const auto append = [&](unsigned run) { map.insert(uint64_t(run) << 32 | next[run]++); };
    for (unsigned run = 0; run < threads; ++run) {
      while (next[run] != window) append(run);
    }
    const auto update = [&](unsigned run) {
      if (kind == load::random) return map.insert(chance.below(uint64_t{threads} << 32));
      append(run);
      if (kind == load::sliding) map.erase(uint64_t(run) << 32 | (next[run] - window - 1));
    };
    for (int look = 0; look < looks; ++look) {
      found.updates += machine.run(threads, {.ticks = ticks_between_looks}, update).operations;
      found.last = map.shape();
      found.deepest = std::max(found.deepest, found.last.depth);
    }
    found.is_sound = map.check();
  });
  return found;
}

void compare(cf_structure structure, load kind, const char* name) {
  const figures alone = simulate(structure, kind, false);
  const figures together = simulate(structure, kind, true);
  for (const figures* each : {&alone, &together}) {
    std::printf("simulated: %-20s %-10s %7llu updates, depth %3zu, %7zu items, %6zu dead nodes\n",
                name, each == &alone ? "1 region" : "64 regions",
                static_cast<unsigned long long>(each->updates), each->deepest, each->last.items,
                each->last.dead_nodes);
  }
  INFO(std::string(name));
  const cf_shape& shape = together.last;
  const auto log = static_cast<size_t>(std::bit_width(shape.items + shape.dead_nodes));
  CHECK(together.is_sound);
  // An insert that finds its region busy leaves its spot up to four times the slack worse.
  const size_t when_tidy = structure == cf_structure::tree ? 3 * log / 2 + 1 : 4 * log;
  CHECK(together.deepest <= when_tidy + 5 * cf_policy::slack);
  if (structure == cf_structure::hash_table) CHECK(together.deepest <= log);
  CHECK(shape.dead_nodes <= 3 * shape.items);
  // One thread at a time keeps the depth down too, but only by making the inserts wait for it.
  if (kind == load::ascending) CHECK(together.updates > 2 * alone.updates);
  if (kind == load::sliding) CHECK(together.updates > alone.updates);
}

TEST_CASE("a tree stays shallow under 64 updaters") {
  compare(cf_structure::tree, load::random, "tree, random");
  compare(cf_structure::tree, load::ascending, "tree, ascending");
  compare(cf_structure::tree, load::sliding, "tree, sliding");
}

TEST_CASE("a skip list stays shallow under 64 updaters") {
  compare(cf_structure::skip_list, load::random, "skip list, random");
  compare(cf_structure::skip_list, load::ascending, "skip list, ascending");
  compare(cf_structure::skip_list, load::sliding, "skip list, sliding");
}

TEST_CASE("a hash table's chains stay short under 64 updaters") {
  compare(cf_structure::hash_table, load::random, "hash table, random");
}

}  // namespace
}  // namespace grain::verify
