#include "tests/verify/scale/study.h"

#include <algorithm>

#include "bench/support/error.h"
#include "bench/workload/distribution.h"

namespace grain::verify {

namespace {

void operate(scaled_map& map, const bench::mix& mix, bench::key_picker& keys, bench::rng& chance) {
  const double percent = 100 * chance.fraction();
  if (percent < mix.insert) {
    map.insert(keys.next(chance, bench::key_picker::to_insert));
  } else if (percent < mix.insert + mix.erase) {
    map.erase(keys.next(chance, bench::key_picker::to_erase));
  } else if (percent < mix.insert + mix.erase + mix.scan) {
    const uint64_t key = keys.next(chance, bench::key_picker::to_read);
    map.sum(key, key + chance.below(mix.scan_width));
  } else {
    map.find(keys.next(chance, bench::key_picker::to_read));
  }
}

const scaled_kind& kind_named(const std::string& name) {
  for (const scaled_kind& each : scaled_kinds) {
    if (each.name == name) return each;
  }
  throw bench::error("there is no map named '" + name + "'");
}

// The machine has at least 64 cores, so that a stage's counts do not depend on the later ones.
unsigned cores_per_node(const study_plan& plan) {
  unsigned cores = 64;
  for (const stage_plan& each : plan.stages) cores = std::max(cores, each.threads);
  const unsigned each = (cores + plan.nodes - 1) / plan.nodes;
  if (each * plan.nodes > max_cores) throw bench::error("the nodes would have over 256 cores");
  return each;
}

}  // namespace

std::vector<stage> study(const study_plan& plan) {
  const scaled_kind& kind = kind_named(plan.map);
  const bench::workload& load = plan.load;
  if (load.set != bench::key_set::integers || load.operations.update + load.operations.next != 0 ||
      load.operations.has_batches()) {
    throw bench::error("string keys, range updates, batches and n: scans are not simulated");
  }

  const auto initial = bench::initial_keys(load.keys, load.order, 1);
  bench::key_window window;
  window.head = initial.size();
  std::vector<bench::key_picker> pickers;
  pickers.reserve(max_cores);
  for (unsigned thread = 0; thread < max_cores; ++thread) {
    pickers.emplace_back(load, window, UINT64_MAX, thread % plan.nodes, plan.nodes);
  }
  bench::rng chance(1);

  std::vector<stage> stages;
  multicore machine(plan.nodes, cores_per_node(plan));
  machine.simulate([&] {
    scaled_map& map = *kind.make(plan.where);
    for (const uint64_t key : initial) map.insert(key);
    for (const auto [threads, length] : plan.stages) {
      stage& now = stages.emplace_back();
      now.threads = threads;
      for (int part = 0; part < 3; ++part) {
        now.last = machine.run(threads, length, [&](unsigned thread) {
          operate(map, load.operations, pickers[thread], chance);
        });
        now.base_nodes.push_back(map.base_nodes());
      }
    }
  });
  return stages;
}

}  // namespace grain::verify
