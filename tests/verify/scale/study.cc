#include "tests/verify/scale/study.h"

#include <algorithm>

#include "bench/support/error.h"
#include "bench/workload/distribution.h"
#include "tests/verify/scale/scaled_map.h"

namespace grain::verify {

namespace {

void operate(scaled_map& map, const bench::workload& load, bench::rng& chance) {
  const bench::mix& mix = load.operations;
  const uint64_t key = chance.below(load.keys);
  const double percent = 100 * chance.fraction();
  if (percent < mix.insert) {
    map.insert(key);
  } else if (percent < mix.insert + mix.erase) {
    map.erase(key);
  } else if (percent < mix.insert + mix.erase + mix.scan) {
    map.sum(key, key + chance.below(mix.scan_width));
  } else {
    map.find(key);
  }
}

}  // namespace

std::vector<stage> study(const std::string& map_name, const bench::workload& load,
                         const std::vector<stage_plan>& plans) {
  const auto kind = std::find_if(scaled_kinds.begin(), scaled_kinds.end(),
                                 [&](const scaled_kind& each) { return each.name == map_name; });
  if (kind == scaled_kinds.end()) throw bench::error("there is no map named '" + map_name + "'");
  if (load.set != bench::key_set::integers || load.operations.update + load.operations.next != 0) {
    throw bench::error("string keys, range updates and n: scans are not simulated");
  }

  std::vector<stage> stages;
  multicore machine;
  bench::rng chance(1);
  const auto initial = bench::initial_keys(load.keys, bench::distribution::uniform, 1);
  machine.simulate([&] {
    scaled_map& map = *kind->make();
    for (const uint64_t key : initial) map.insert(key);
    for (const auto [threads, ticks] : plans) {
      stage& now = stages.emplace_back();
      now.threads = threads;
      for (int part = 0; part < 3; ++part) {
        now.last = machine.run(int(threads), ticks, [&] { operate(map, load, chance); });
        now.base_nodes.push_back(map.base_nodes());
      }
    }
  });
  return stages;
}

}  // namespace grain::verify
