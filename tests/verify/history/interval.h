// When an operation ran.
#pragma once

#include <cstdint>

namespace grain::verify {

struct interval {
  // An operation that never returned may take effect at any later time, or not at all.
  static constexpr uint64_t never = UINT64_MAX;

  uint64_t invoked = 0;
  uint64_t returned = never;

  [[nodiscard]] bool is_pending() const { return returned == never; }
};

}  // namespace grain::verify
