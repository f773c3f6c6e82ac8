// Policies that make a small LFCA tree do often what a large one does seldom.
#pragma once

#include <grain/trees/lfca_policy.h>
#include <grain/trees/persistent_treap_container.h>

namespace grain::test {

// Tiny nodes, and adaptation without contention: a base is split at its third update, scans of more
// than two bases mark them and join one, and the sweep joins the idle ones.
template <class Container = persistent_btree_container<4>>
struct restless_lfca_policy : lfca_policy {
  using container = Container;
  static constexpr size_t route_capacity = 4;
  static constexpr int contended = 1000;
  static constexpr int long_path = 400;
  static constexpr int uncontended = 400;
  static constexpr int multi_base = -2500;
  static constexpr unsigned settle = 1;
  static constexpr unsigned sweep_period = 4;
  static constexpr size_t sweep_visits = 2;
  static constexpr unsigned patience = 0;
  static constexpr size_t optimistic_bases = 2;
  static constexpr size_t reclaim_batch = 1;
};

// Fewer splits, and so tall containers far apart in height.
template <class Container>
struct tall_lfca_policy : restless_lfca_policy<Container> {
  static constexpr int long_path = 120;
  static constexpr int uncontended = 120;
  static constexpr size_t sweep_visits = 4;
  static constexpr size_t reclaim_batch = 16;
};

}  // namespace grain::test
