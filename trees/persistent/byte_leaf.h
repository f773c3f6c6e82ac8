// A leaf for keys of any length that a draft can make.
//
//     | node_header | byte_node ...            | ... and on, to the end of a full-sized one |
//       one line
//
// A tree's first leaf is small, so that a map of a few items is. The node_header comes first, where
// both sizes have it, on a line that no search reads.
#pragma once

#include <grain/trees/node/byte_node.h>
#include <grain/trees/persistent/node.h>

namespace grain::detail::persistent {

template <class Body>
struct sized_leaf : node_header, Body {
  static constexpr uint8_t own_kind = leaf_kind;
  static constexpr bool ends_path = true;

  // For node/block_size.h.
  static constexpr size_t front = round_up(sizeof(node_header), alignof(Body));
  static constexpr size_t small_size = front + Body::layout::size_of(Body::layout::small);
  static constexpr size_t full_size = front + Body::layout::size_of(Body::layout::full);

  static bool starts_small(leaf_size chosen = leaf_size::small) noexcept {
    return chosen == leaf_size::small;
  }
  static GRAIN_INLINE bool starts_small(const sized_leaf* original) noexcept {
    return original->is_small();
  }

  explicit sized_leaf(leaf_size chosen = leaf_size::small) noexcept : Body(chosen) {}

  GRAIN_INLINE explicit sized_leaf(sized_leaf* original) noexcept
      : Body(original->is_small() ? leaf_size::small : leaf_size::full) {
    this->copy_from(*original);
  }

  template <class Isa = scalar_isa>
  static GRAIN_INLINE void prefetch(const void* leaf) noexcept {
    Body::prefetch(body_of(leaf));
  }
  static GRAIN_INLINE void prefetch_keys(const void* leaf) noexcept {
    Body::prefetch_keys(body_of(leaf));
  }
  static GRAIN_INLINE void prefetch_items(const void* leaf) noexcept {
    Body::prefetch_items(body_of(leaf));
  }

 private:
  static GRAIN_INLINE const void* body_of(const void* leaf) noexcept {
    return reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(leaf) + front);
  }
};

template <class Order, class V, class Box, size_t Capacity, bool Racy>
using byte_leaf = sized_leaf<byte_node<Order, V, Box, !Order::drops_key_objects,
                                       byte_layout<int32_t, V, 2048, Capacity, true>, Racy>>;

}  // namespace grain::detail::persistent
