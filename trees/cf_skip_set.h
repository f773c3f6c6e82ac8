// cf_skip_set: cf_skip_map without values. Callbacks take (const K&), and queries return keys.
#pragma once

#include <grain/trees/cf_skip_map.h>

namespace grain {

template <class K, class Compare = less, class Alloc = slab_allocator, class Policy = cf_policy>
class cf_skip_set
    : public detail::cf::sorted_set<cf_skip_map<K, no_value, Compare, Alloc, Policy>, Policy> {
 public:
  using cf_skip_set::sorted_set::sorted_set;

  friend void swap(cf_skip_set& one, cf_skip_set& other) noexcept { one.swap(other); }
};

}  // namespace grain
