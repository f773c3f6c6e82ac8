// Judging what several threads did to a map.
#pragma once

#include <span>
#include <string>

#include "tests/verify/history/map_operation.h"

namespace grain::verify {

struct judgement {
  bool decided = true;  // False if the search gave up.
  std::string fault;    // Empty unless the history is wrong.
};

// The map's keys are below `keys`, and it held `initial` when the history began. size() is judged
// only where no update overlaps it.
judgement judge(std::span<const map_operation> history, int keys, const map_promises& promises = {},
                std::span<const item> initial = {});

}  // namespace grain::verify
