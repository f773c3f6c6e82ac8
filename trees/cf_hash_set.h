// cf_hash_set: cf_hash_map without values. Callbacks take (const K&).
#pragma once

#include <grain/trees/cf_hash_map.h>
#include <grain/trees/common/set_of.h>

namespace grain {

template <class K, class Hash = hash, class Alloc = slab_allocator, class Policy = cf_policy>
class cf_hash_set : public detail::cf::maintained_set<
                        detail::set_of<cf_hash_map<K, no_value, Hash, Alloc, Policy>>> {
 public:
  using hasher = Hash;
  using cf_hash_set::maintained_set::maintained_set;

  friend void swap(cf_hash_set& one, cf_hash_set& other) noexcept { one.swap(other); }

  status reserve(size_t count) noexcept { return this->map_.reserve(count); }
};

}  // namespace grain
