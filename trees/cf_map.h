// cf_map: a concurrent ordered map on the contention-friendly binary search tree.
//
// A lookup takes no lock. An update locks one node, and returns as soon as its change can be seen:
// an erase only marks its node. Removing nodes and balancing are left to maintenance.
//
// <grain/trees/cf/facade.h> has the calls, and <grain/trees/cf_policy.h> the settings.
#pragma once

#include <grain/alloc/slab_allocator.h>
#include <grain/trees/cf/facade.h>
#include <grain/trees/cf/sorted.h>
#include <grain/trees/cf/tree/tree.h>
#include <grain/trees/cf_policy.h>
#include <grain/trees/compare.h>

namespace grain {

template <class K, class V, class Compare = less, class Alloc = slab_allocator,
          class Policy = cf_policy>
class cf_map : public detail::cf::sorted_map<
                   detail::cf::sorted<detail::cf::tree, K, V, Compare, Alloc, Policy>> {
 public:
  using cf_map::sorted_map::sorted_map;

  friend void swap(cf_map& one, cf_map& other) noexcept { one.swap(other); }
};

}  // namespace grain
