// The filled maps for one set of keys. Filling takes longer than running, so they are kept. Each
// lives in a process of its own, where the memory that it uses can be told from the others'.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "bench/maps/plan.h"
#include "bench/support/child_process.h"
#include "bench/workload/latency.h"

namespace grain::bench {

struct trial {
  const workload* load = nullptr;  // one of the plan's
  unsigned threads = 0;
  uint64_t seed = 0;
};

struct sample {
  double per_microsecond = 0;
  uint64_t items = 0;
  uint64_t peak_bytes = 0;
  std::optional<tree_stats> shape;
  std::optional<latency> times;
};

class fixture {
 public:
  // For workloads with the keys and placement of `load`. `trim` makes malloc give back its unused
  // pages.
  fixture(const plan& work, const workload& load, void (*trim)());

  // Runs the map and checks it. The result is good until the next call. Throws `error`.
  const sample& run(const contestant& map, const trial& asked);

 private:
  struct kept_map {
    std::unique_ptr<child_process<trial, sample>> process;
    bool drifted = false;  // A run has changed its size.
  };
  class resident;

  const plan& work_;
  const workload& first_load_;
  void (*trim_)();
  std::vector<uint64_t> numbers_;
  key_list keys_;
  std::vector<kept_map> maps_;
};

}  // namespace grain::bench
