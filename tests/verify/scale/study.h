// The standard workloads on more and more simulated threads.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "bench/workload/workload.h"
#include "tests/verify/scale/multicore.h"
#include "tests/verify/scale/scaled_map.h"

namespace grain::verify {

// A stage has three parts of equal length.
struct stage {
  unsigned threads = 0;
  std::vector<size_t> base_nodes;  // After each part.
  sharing_counts last;             // Of the last part, as is all that follows.

  [[nodiscard]] double per_operation(uint64_t count) const {
    return double(count) / double(last.operations);
  }

  // Operations of all threads in a million ticks.
  [[nodiscard]] double rate() const { return 1e6 * threads / per_operation(last.ticks); }

  // These two are shares of the misses.
  [[nodiscard]] double local() const {
    return 1 - double(last.remote_misses) / double(last.misses);
  }
  [[nodiscard]] double busiest_node() const {
    return double(*std::max_element(last.served.begin(), last.served.end())) / double(last.misses);
  }
};

struct stage_plan {
  unsigned threads;
  run_length part;
};

struct study_plan {
  std::string map;
  bench::workload load;  // Partitioned keys are divided among the nodes, not the threads.
  std::vector<stage_plan> stages;
  unsigned nodes = 1;
  placement where = placement::local;
};

// Has one thread fill a map, and takes that through the stages in turn. Throws `bench::error` for
// what is not simulated.
std::vector<stage> study(const study_plan& plan);

}  // namespace grain::verify
