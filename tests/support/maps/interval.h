// When an operation ran, and whether a model can explain its result.
#pragma once

#include <cstdint>

namespace grain::test {

struct interval {
  // An operation that never returned may take effect at any later time, or not at all.
  static constexpr uint64_t never = UINT64_MAX;

  uint64_t invoked = 0;
  uint64_t returned = never;

  [[nodiscard]] bool is_pending() const { return returned == never; }
};

enum class fit {
  no,
  // The recorded result is right, and in no state where it is does the operation change anything.
  reads,
  writes,
};

}  // namespace grain::test
