// Moving a base to the NUMA node of its users, if the allocator follows them.
//
// Some calls first vote in their key's base: see ca/affinity.h. One that ends a round moves the
// base to its own node, which is where the allocator serves it. A base that is too large to copy in
// one step is split instead, and its halves vote anew. Calm neighbours on one node join again.
//
// A move is an adaptation like any other: it only tries its locks, and may be skipped. To readers
// it is a write that changes no item.
#pragma once

#include <grain/trees/ca/adapt.h>
#include <grain/trees/ca/operation.h>

namespace grain::detail::ca {

template <class Tree, class Probe>
GRAIN_NOINLINE void vote(Tree& tree, const Probe& probe, sample kind) noexcept {
  operation<Tree> op(tree);
  const auto at = tree.locate(target{__builtin_addressof(probe), aim::at});
  auto& base = *at.base;
  if (!base.referenced.is_set()) base.referenced.set();  // Or its pieces would be joined as idle.
  const unsigned node = grain_host_here().node;
  const verdict why = base.affinity.vote(node, kind, Tree::policy::votes_to_move);
  if (why == verdict::stay) return;
  adapter<Tree>(tree).follow(at, node, why);
  op.collect_afterwards();
}

// Comes before a call's own operation. It runs no destructor of the user's, which could change the
// call's arguments.
template <class Tree, class Key>
GRAIN_INLINE void note_use([[maybe_unused]] Tree& tree, [[maybe_unused]] const Key& key) noexcept {
  if constexpr (Tree::may_follow && !std::is_same_v<Key, unbounded>) {
    static_assert(Tree::policy::vote_period > 0 && Tree::policy::votes_to_move <= 64,
                  "Policy::vote_period must be above zero, and Policy::votes_to_move at most 64");
    if (!tree.uses.is_started()) [[likely]] {
      return;
    }
    const sample kind = tree.uses.pick(Tree::policy::vote_period);
    if (kind == sample::none) return;
    // A copy lets the caller's stay in a register.
    const std::conditional_t<std::is_scalar_v<Key>, Key, const Key&> same = key;
    vote(tree, tree.context.probe(same), kind);
  }
}

// The same for a key_group.
template <class Tree, class Group>
GRAIN_INLINE void note_uses([[maybe_unused]] Tree& tree,
                            [[maybe_unused]] const Group& keys) noexcept {
  if constexpr (Tree::may_follow) {
    for (size_t i = 0; tree.uses.is_started() && i < keys.size(); ++i) {
      const sample kind = tree.uses.pick(Tree::policy::vote_period);
      if (kind != sample::none) vote(tree, keys[i], kind);
    }
  }
}

}  // namespace grain::detail::ca
