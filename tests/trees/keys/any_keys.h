// One way to use a map or a set when only its keys matter.
#pragma once

#include <grain/alloc/slab_allocator.h>
#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/entry.h>

#include <optional>
#include <vector>

#include "tests/support/ca_policies.h"
#include "tests/support/lfca_policies.h"

namespace grain::test {

// The default nodes, in several bases.
using split_ca = restless_wide_policy;
using split_lfca = tall_lfca_policy<persistent_btree_container<>>;

template <class Map>
status add(Map& map, typename Map::key_type key) {
  if constexpr (requires { typename Map::mapped_type; }) {
    return map.insert(key, 0);
  } else {
    return map.insert(key);
  }
}

template <class K>
std::optional<K> key_in(const optional<K>& found) {
  return found ? std::optional<K>(*found) : std::nullopt;
}

template <class K, class V>
std::optional<K> key_in(const optional<entry<K, V>>& found) {
  return found ? std::optional<K>(found->key) : std::nullopt;
}

// A scan's callback.
template <class K>
struct into {
  void operator()(const K& key, const auto&...) const { keys.push_back(key); }

  std::vector<K>& keys;
};

}  // namespace grain::test
