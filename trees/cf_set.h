// cf_set: cf_map without values. Callbacks take (const K&), and queries return keys.
#pragma once

#include <grain/trees/cf_map.h>

namespace grain {

template <class K, class Compare = less, class Alloc = slab_allocator, class Policy = cf_policy>
class cf_set : public detail::cf::sorted_set<cf_map<K, no_value, Compare, Alloc, Policy>, Policy> {
 public:
  using cf_set::sorted_set::sorted_set;

  friend void swap(cf_set& one, cf_set& other) noexcept { one.swap(other); }
};

}  // namespace grain
