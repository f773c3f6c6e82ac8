// cf_hash_map: a concurrent unordered map on the contention-friendly hash table.
//
// It is lock-free: a lookup takes no lock, and an update is one compare-and-swap. Growing and
// shrinking are left to maintenance, which moves one bucket at a time. Keys are compared with ==.
//
// <grain/trees/cf/facade.h> has the calls, and <grain/trees/cf_policy.h> the settings.
#pragma once

#include <grain/alloc/slab_allocator.h>
#include <grain/trees/cf/facade.h>
#include <grain/trees/cf/hash/hashed.h>
#include <grain/trees/cf_policy.h>
#include <grain/trees/hash.h>

namespace grain {

template <class K, class V, class Hash = hash, class Alloc = slab_allocator,
          class Policy = cf_policy>
class cf_hash_map : public detail::cf::basic_map<detail::cf::hashed<K, V, Hash, Alloc, Policy>> {
 public:
  using hasher = Hash;
  using cf_hash_map::basic_map::basic_map;

  // Makes room for `count` items in all, which then go in with no resize. The table stays at least
  // that large until the next reserve(). ok or no_memory. It waits for the maintaining threads.
  status reserve(size_t count) noexcept { return this->engine_.reserve(count); }

  friend void swap(cf_hash_map& one, cf_hash_map& other) noexcept { one.swap(other); }
};

}  // namespace grain
