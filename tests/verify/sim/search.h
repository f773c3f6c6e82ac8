// The checks: each runs a scenario many times, until a run fails.
#pragma once

#include <cstdint>
#include <string>

#include "tests/verify/sim/scenario.h"

namespace grain::verify {

struct finding {
  uint64_t runs = 0;
  std::string failure;  // Empty if every run passed.
  std::string seed;     // Of the failed run, for replay().
};

// Each takes `count` seeds from `first`, which is not 0.
struct seeds {
  uint64_t first;
  uint64_t count;
};

finding search_model(const scenario_entry& entry, seeds range);
finding search_random(const scenario_entry& entry, seeds range);
finding search_bounded(const scenario_entry& entry, seeds range, unsigned bound);
finding search_freezes(const scenario_entry& entry, seeds range);

// Repeats one run, and keeps its trace. Returns its failure, if any. A seed reads
//
//     NAME:7:model            the scenario, the number behind its choices, and the weak model
//     NAME:7:random420        a random schedule, for a run of about this length
//     NAME:7:random420f31     the same, and thread 0 is frozen at its 31st step
//     NAME:7:script.5t1.9t0   thread 1 is picked at decision 5, and thread 0 at decision 9
//
// Throws std::invalid_argument for any other text.
std::string replay(const std::string& seed);

// Throws std::invalid_argument if there is none.
const scenario_entry& find_scenario(const std::string& name);

}  // namespace grain::verify
