// The B+tree, as a choice for ca_policy::container. It is the default, and the fastest.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/node/container_traits.h>
#include <grain/trees/seq/btree.h>
#include <grain/trees/seq/byte_btree.h>

namespace grain {

// `Capacity` is the number of keys in a node, from 4 to 1024; a packed leaf may hold more, and a
// node of long keys at most 64. Zero suits it to the key and value.
template <size_t Capacity = 0>
struct btree_container {
  static constexpr bool optimistic = true;

  template <class Context>
  using type = std::conditional_t<Context::takes_byte_nodes, detail::byte_btree<Context, Capacity>,
                                  detail::btree<Context, Capacity>>;
};

template <size_t Capacity>
inline constexpr bool detail::searches_encodings<btree_container<Capacity>> = true;

}  // namespace grain
