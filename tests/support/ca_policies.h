// Policies that make a small CA tree do often what a large one does seldom.
#pragma once

#include <grain/trees/ca_policy.h>

namespace grain::test {

// Tiny nodes, and adaptation without contention: a base is split at its third use, one that a
// multi-key operation reaches is joined, and the sweep joins the idle ones.
struct restless_policy : ca_policy {
  using container = btree_container<4>;
  static constexpr size_t route_capacity = 4;
  static constexpr int contended = 1000;
  static constexpr int uncontended = 400;
  static constexpr int multi_base = -2500;
  static constexpr unsigned settle = 1;
  static constexpr unsigned scans_may_pass = 1;
  static constexpr unsigned sweep_period = 4;
  static constexpr unsigned idle_sweeps = 12;  // So that splits last long enough to pile up.
  static constexpr unsigned bias_after = 2;
  static constexpr size_t reclaim_batch = 1;
};

// The same with the default nodes, and so with tall containers far apart in height.
struct restless_wide_policy : restless_policy {
  using container = btree_container<>;
  static constexpr size_t route_capacity = 0;
  static constexpr int uncontended = 60;
  static constexpr unsigned sweep_period = 32;
  static constexpr size_t reclaim_batch = 64;
};

// `Policy` with another lock, container or state.

template <class Lock, class Policy = restless_policy>
struct with_lock : Policy {
  using lock = Lock;
};

template <class Container, class Policy = restless_policy>
struct with_container : Policy {
  using container = Container;
};

template <class Policy = restless_policy>
struct with_lock_free_state : Policy {
  static constexpr bool lock_free_state = true;
};

template <class Policy = restless_policy>
struct without_adaptation : Policy {
  static constexpr bool adapts = false;
};

}  // namespace grain::test
