// Workload A on each map, with its nodes from the allocator under test.
#pragma once

#include <vector>

#include "bench/alloc/scenario.h"

namespace grain::bench {

std::vector<scenario> map_scenarios();

}  // namespace grain::bench
