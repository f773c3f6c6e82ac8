// Stepping from one base to the next, in either direction.
#pragma once

#include <grain/trees/ca/tree.h>

namespace grain::detail::ca {

// Whether a walk to `to` needs the base after this one.
template <direction Way, class Tree, class Probe>
GRAIN_INLINE bool goes_on(const Tree& tree, const typename Tree::bounded_base& at,
                          const Probe* to) noexcept {
  return routing::crosses<Way>(tree.context, Way == direction::ascending ? at.upper : at.lower, to);
}

// Returns use(target) for the base after this one.
template <direction Way, class Tree, class Use>
GRAIN_INLINE auto with_next(const Tree& tree, const typename Tree::bounded_base& at,
                            Use use) noexcept {
  constexpr bool up = Way == direction::ascending;
  const auto& bound = tree.context.probe(up ? *at.upper : *at.lower);
  return use(target{__builtin_addressof(bound), up ? aim::at : aim::below});
}

// The base after this one, when the caller holds it already: it cannot have been replaced.
template <direction Way, class Tree>
typename Tree::bounded_base next_held(const Tree& tree,
                                      const typename Tree::bounded_base& at) noexcept {
  return with_next<Way>(tree, at, [&](auto next) { return tree.locate(next); });
}

}  // namespace grain::detail::ca
