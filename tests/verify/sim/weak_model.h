// Runs a scenario under Relacy's model of C++ memory, where a load may return an old value.
#pragma once

#include <cstdint>

#include "tests/verify/sim/scenario.h"

namespace grain::verify {

// Runs the seeds from `first`, which is not 0, to `last`. Returns the first that fails, or 0;
// the_run.failure says why.
uint64_t run_weak_model(const scenario_entry& entry, uint64_t first, uint64_t last);

}  // namespace grain::verify
