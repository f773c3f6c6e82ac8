// The schedule explorer: runs a scenario one thread at a time, in the order that a strategy picks.
//
// Every load sees the latest store. Memory orders still count, as they decide what is a data race.
#pragma once

#include <cstdint>

#include "tests/verify/sim/scenario.h"
#include "tests/verify/sim/strategy.h"

namespace grain::verify {

enum class run_result { passed, passed_frozen, failed };

// Runs one schedule; the_run.failure says why it failed. If `freeze_at` is not 0, thread 0 stops
// for good at that step of its own, should it take so many.
run_result explore(const scenario_entry& entry, uint64_t seed, strategy& order,
                   unsigned freeze_at = 0);

}  // namespace grain::verify
