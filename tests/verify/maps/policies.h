// Policies over the watched containers: with tiny nodes for the scenarios, and with the default
// ones for the torture.
#pragma once

#include "tests/support/ca_policies.h"
#include "tests/support/lfca_policies.h"
#include "tests/verify/maps/watched.h"

namespace grain::verify {

// Splits last for a while, so that a few dozen keys lie under more than one level of routes.
struct lively_lfca_policy : test::restless_lfca_policy<> {
  static constexpr size_t sweep_visits = 1;
  static constexpr size_t optimistic_bases = 3;
};

// A grace period is a full fence, so one after every change would hide a missing order.
struct tiny_ca_policy : test::restless_policy {
  using container = watched_btree<4>;
  static constexpr size_t reclaim_batch = 4;
  static constexpr size_t small_map = 4;
};

struct tiny_lfca_policy : lively_lfca_policy {
  using container = watched_persistent_btree<4>;
  static constexpr size_t reclaim_batch = 4;
  static constexpr size_t small_map = 4;
};

// A base lives for 200 uses or so, in which its leaves can fill.
template <class Container = watched_btree<>>
struct roomy_ca_policy : test::restless_wide_policy {
  using container = Container;
  static constexpr size_t small_map = 4;
  static constexpr int contended = 100;
  static constexpr int uncontended = 5;
};

struct roomy_lfca_policy : test::tall_lfca_policy<watched_persistent_btree<>> {
  static constexpr size_t route_capacity = 0;
  static constexpr size_t small_map = 4;
  static constexpr int contended = 100;
  static constexpr int long_path = 5;
  static constexpr int uncontended = 5;
  static constexpr unsigned sweep_period = 64;
  static constexpr unsigned patience = 16;
};

}  // namespace grain::verify
