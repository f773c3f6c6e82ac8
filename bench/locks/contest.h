// What the lock benchmark measures: groups of contestants that each do the same job.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "bench/support/timed_run.h"

namespace grain::bench {

struct trial {
  unsigned threads;
  double seconds;
  unsigned idle;  // Turns of an empty loop after each critical section.
};

struct contestant {
  std::string name;
  timing (*run)(const trial&);
  std::string peer = {};  // The contestant that it is measured against, if any.
};

struct contest {
  std::string name;
  std::string job;
  std::vector<contestant> contestants;
};

contest exclusive_contest();
contest read_only_contest();
contest read_mostly_contest();
contest delegation_contest();
contest qsbr_contest();

}  // namespace grain::bench
