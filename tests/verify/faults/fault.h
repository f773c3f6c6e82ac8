// The seeded faults, as the .txt files of this folder list them.
#pragma once

#include <vector>

namespace grain::verify {

struct fault {
  const char* name;
  const char* check;  // "model" or "random".
  const char* scenario;
};

// In the order of their numbers. seed.awk writes the definition.
extern const std::vector<fault> all_faults;

}  // namespace grain::verify
