// The persistent B+tree, as a choice for lfca_policy::container, whose default it is.
// As ca_policy::container, it lets scans run after their locks are released.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/seq/detachable.h>
#include <grain/trees/seq/persistent_btree.h>

namespace grain {

// `Capacity` is the number of keys in a node, from 4 to 1024. Zero suits it to the key and value.
template <size_t Capacity = 0>
struct persistent_btree_container {
  template <class Order, class V>
  using versions = detail::persistent::btree<Order, V, Capacity>;

  static constexpr bool optimistic = false;

  template <class Context>
  using type = detail::persistent::detachable<
      Context, versions<typename Context::order_type, typename Context::mapped_type>>;
};

}  // namespace grain
