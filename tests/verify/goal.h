// Something that a scenario or a torture is there to bring about while its threads run.
#pragma once

#include <cstdint>

namespace grain::verify {

struct goal {
  const char* name;
  uint64_t times = 0;
};

// Counts it, unless the caller is setting up or finishing alone. Each tool has its own definition.
void reach(goal& reached) noexcept;

}  // namespace grain::verify
