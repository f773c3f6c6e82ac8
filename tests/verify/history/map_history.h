// Judging what several threads did to a map.
#pragma once

#include <span>
#include <string>

#include "tests/support/maps/operation.h"

namespace grain::verify {

using namespace test;

// What a map promises beyond linearizable calls on single keys.
struct map_promises {
  // Otherwise a scan need only report each key as it was at some moment of the scan.
  bool atomic_scans = true;
  bool ordered = true;  // Otherwise for_each follows no order.
  // Any change may need memory, and an update's callback may run again after a lost race.
  bool lock_free = false;
  bool updates_allocate = false;  // So may update and compare_exchange, but not erase.
};

struct judgement {
  bool decided = true;  // False if the search gave up.
  std::string fault;    // Empty unless the history is wrong.
};

// The map's keys are below `keys`, and it held `initial` when the history began. size() is judged
// only where no update overlaps it.
judgement judge(std::span<const map_operation> history, int keys, const map_promises& promises = {},
                std::span<const item> initial = {});

}  // namespace grain::verify
