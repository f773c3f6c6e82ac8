// cf_skip_map: a concurrent ordered map on the contention-friendly skip list.
//
// A lookup takes no lock. An insert links its node at the bottom level only, and an erase only
// marks its node. Removing nodes and building the levels above are left to maintenance. With
// cf_lock_free_policy, updates take no lock either.
//
// <grain/trees/cf/facade.h> has the calls, and <grain/trees/cf_policy.h> the settings.
#pragma once

#include <grain/alloc/slab_allocator.h>
#include <grain/trees/cf/facade.h>
#include <grain/trees/cf/skip/skip_list.h>
#include <grain/trees/cf/sorted.h>
#include <grain/trees/cf_policy.h>
#include <grain/trees/compare.h>

namespace grain {

template <class K, class V, class Compare = less, class Alloc = slab_allocator,
          class Policy = cf_policy>
class cf_skip_map : public detail::cf::sorted_map<
                        detail::cf::sorted<detail::cf::skip_list, K, V, Compare, Alloc, Policy>> {
 public:
  using cf_skip_map::sorted_map::sorted_map;

  friend void swap(cf_skip_map& one, cf_skip_map& other) noexcept { one.swap(other); }
};

}  // namespace grain
