// The LFCA paper's treap with fat leaves, as a choice for lfca_policy::container.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/seq/persistent_treap.h>

namespace grain {

// `Capacity` is the number of items in a leaf, from 4 to 1024.
template <size_t Capacity = 64>
struct persistent_treap_container {
  template <class Order, class V>
  using versions = detail::persistent::treap<Order, V, Capacity>;
};

}  // namespace grain
