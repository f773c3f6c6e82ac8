// The persistent B+tree, as a choice for lfca_policy::container, whose default it is.
// As ca_policy::container, it lets scans run after their locks are released.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/node/container_traits.h>
#include <grain/trees/persistent/btree.h>
#include <grain/trees/persistent/byte_btree.h>
#include <grain/trees/persistent/detachable.h>

namespace grain {

// `Capacity` is the number of keys in a node, from 4 to 1024; a packed leaf may hold more, and a
// node of long keys at most 64. Zero suits it to the key and value.
template <size_t Capacity = 0>
struct persistent_btree_container {
  static constexpr bool optimistic = false;

  template <class Context>
  using type =
      detail::persistent::detachable<Context,
                                     detail::versions_in<persistent_btree_container, Context>>;
};

template <size_t Capacity, class Order, class V, bool Detachable>
struct detail::versions_of<persistent_btree_container<Capacity>, Order, V, Detachable> {
  using type =
      std::conditional_t<Order::in_bytes && !Detachable, persistent::byte_btree<Order, V, Capacity>,
                         persistent::btree<Order, V, Capacity>>;
};

}  // namespace grain
