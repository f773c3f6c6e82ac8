// A type of map, as the scenarios and the torture know it.
#pragma once

#include <cstddef>

#include "tests/support/maps/subject.h"
#include "tests/support/probes.h"
#include "tests/verify/history/map_history.h"
#include "tests/verify/history/map_program.h"

namespace grain::verify {

struct map_kind {
  map_promises promises;
  verb_set verbs;
  size_t size;
  size_t align;
  map_subject* (*construct)(void* place, surroundings& around);
};

// Makes the call on a map of that kind. `short_of_memory` says that allocations may fail.
void perform(const map_kind& kind, map_subject& map, map_operation& call, bool short_of_memory);

}  // namespace grain::verify
