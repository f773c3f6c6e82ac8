// The bounds of a walk through the keys.
#pragma once

#include <grain/trees/container.h>
#include <grain/trees/keys/key_order.h>

namespace grain::detail {

// A bound as the algorithms take it: a probe by address, and null for none.
template <class Order, class Probe>
GRAIN_INLINE auto* bound_of(const Probe& probe) noexcept {
  if constexpr (std::is_same_v<Probe, unbounded>) {
    return static_cast<const typename Order::probe_type*>(nullptr);
  } else {
    return __builtin_addressof(probe);
  }
}

// Whether `key` lies beyond `to` for a walk in direction `Way`.
template <direction Way, class Order, class Probe, class K>
GRAIN_INLINE bool is_past(const Order& order, const Probe* to, const K& key) noexcept {
  if (to == nullptr) return false;
  return Way == direction::ascending ? order.less(*to, key) : order.less(key, *to);
}

}  // namespace grain::detail
