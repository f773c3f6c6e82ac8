// The LFCA paper's treap with fat leaves, as a choice for lfca_policy::container.
// As ca_policy::container, it lets scans run after their locks are released.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/node/container_traits.h>
#include <grain/trees/persistent/detachable.h>
#include <grain/trees/persistent/treap.h>

namespace grain {

// `Capacity` is the number of items in a leaf, from 4 to 1024.
template <size_t Capacity = 64>
struct persistent_treap_container {
  static constexpr bool optimistic = false;

  template <class Context>
  using type =
      detail::persistent::detachable<Context,
                                     detail::versions_in<persistent_treap_container, Context>>;
};

template <size_t Capacity, class Order, class V, bool Detachable>
struct detail::versions_of<persistent_treap_container<Capacity>, Order, V, Detachable> {
  using type = detail::persistent::treap<Order, V, Capacity>;
};

}  // namespace grain
