// Aiming at a base, and stepping from one base to the next in either direction.
#pragma once

#include <grain/trees/ca/tree.h>

namespace grain::detail::ca {

// The base that a search is for.
template <class Probe>
struct target {
  const Probe* probe;
  aim wanted;
};
template <class Probe>
target(const Probe*, aim) -> target<Probe>;

// Where a walk in direction `Way` starts. Null is the end of the key space.
template <direction Way, class Probe>
target<Probe> start_of(const Probe* from) noexcept {
  return {from, from != nullptr ? aim::at : Way == direction::ascending ? aim::first : aim::last};
}

// A probe as the algorithms take it: by address, and null for no bound.
template <class Tree, class Probe>
GRAIN_INLINE auto* bound_of(const Probe& probe) noexcept {
  if constexpr (std::is_same_v<Probe, unbounded>) {
    return static_cast<const typename Tree::probe_type*>(nullptr);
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

// Whether a walk to `to` needs the base after this one.
template <direction Way, class Tree, class Probe>
GRAIN_INLINE bool goes_on(const Tree& tree, const typename Tree::place& at,
                          const Probe* to) noexcept {
  if constexpr (Way == direction::ascending) {
    return at.upper != nullptr && !is_past<Way>(tree.context, to, *at.upper);
  } else {
    return at.lower != nullptr && (to == nullptr || tree.context.less(*to, *at.lower));
  }
}

// Returns use(target) for the base after this one.
template <direction Way, class Tree, class Use>
GRAIN_INLINE auto with_next(const typename Tree::place& at, Use use) noexcept {
  constexpr bool up = Way == direction::ascending;
  const auto& bound = Tree::order::probe(up ? *at.upper : *at.lower);
  return use(target{__builtin_addressof(bound), up ? aim::at : aim::below});
}

// The base after this one, when the caller holds it already: it cannot have been replaced.
template <direction Way, class Tree>
typename Tree::place next_held(const Tree& tree, const typename Tree::place& at) noexcept {
  return with_next<Way, Tree>(
      at, [&](auto next) { return tree.routes.locate(tree.context, next.probe, next.wanted); });
}

}  // namespace grain::detail::ca
