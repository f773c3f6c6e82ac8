// The LFCA paper's treap with fat leaves, as a choice for lfca_policy::container.
// As ca_policy::container, it lets scans run after their locks are released.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/seq/detachable.h>
#include <grain/trees/seq/persistent_treap.h>

namespace grain {

// `Capacity` is the number of items in a leaf, from 4 to 1024.
template <size_t Capacity = 64>
struct persistent_treap_container {
  template <class Order, class V>
  using versions = detail::persistent::treap<Order, V, Capacity>;

  static constexpr bool optimistic = false;

  template <class Context>
  using type = detail::persistent::detachable<
      Context, versions<typename Context::order_type, typename Context::mapped_type>>;
};

}  // namespace grain
