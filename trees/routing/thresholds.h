// What a base's contention score calls for, under a ca_policy or an lfca_policy.
#pragma once

#include <grain/lib/config.h>

namespace grain::detail::routing {

template <class Policy>
struct thresholds {
  static_assert(Policy::join_below < 0 && Policy::split_above > 0,
                "Policy::join_below must be below zero, and Policy::split_above above it");

  static GRAIN_INLINE bool wants_split(int score, unsigned uses) noexcept {
    return Policy::adapts && score > Policy::split_above && uses >= Policy::settle;
  }

  static GRAIN_INLINE bool wants_join(int score) noexcept {
    return Policy::adapts && score < Policy::join_below;
  }

  // The use of a base at which its user first sweeps.
  static constexpr unsigned first_sweep = Policy::settle + Policy::sweep_period;
};

}  // namespace grain::detail::routing
