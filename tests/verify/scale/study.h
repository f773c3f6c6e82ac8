// The standard workloads on more and more simulated threads.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "bench/workload/workload.h"
#include "tests/verify/scale/multicore.h"

namespace grain::verify {

// A stage has three parts of equal length.
struct stage {
  unsigned threads = 0;
  std::vector<size_t> base_nodes;  // After each part.
  sharing_counts last;             // Of the last part.

  [[nodiscard]] double per_operation(uint64_t count) const {
    return double(count) / double(last.operations);
  }
};

struct stage_plan {
  unsigned threads;
  uint64_t ticks;  // For each thread, in each part.
};

// Fills one map, and takes it through the stages in turn. Throws `bench::error` for an unknown map,
// string keys or range updates.
std::vector<stage> study(const std::string& map_name, const bench::workload& load,
                         const std::vector<stage_plan>& plans);

}  // namespace grain::verify
