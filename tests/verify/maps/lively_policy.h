// The policy under which the checkers run a CA tree.
#pragma once

#include "tests/support/ca_policies.h"

namespace grain::verify {

// It adapts all the time, but splits last for a while, so that a few dozen keys lie in several
// bases under more than one level of routes.
struct lively_policy : test::restless_policy {
  static constexpr unsigned idle_sweeps = 12;
};

}  // namespace grain::verify
