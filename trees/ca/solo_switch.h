// Moving a base into and out of the lock-free state of ca/solo.h. The caller holds its lock.
#pragma once

#include <grain/trees/ca/tree.h>
#include <grain/trees/seq/slots.h>

namespace grain::detail::ca {

// The base has at most one item, and no pins. It stays as it is if that cannot be done.
template <class Tree>
void go_solo(Tree& tree, typename Tree::base_type& base) noexcept {
  using solo = typename Tree::solo_type;
  const typename Tree::probe_type* from_the_start = nullptr;
  base.items.template walk<direction::ascending>(
      tree.context, from_the_start, steady_reader<>{}, [&](typename Tree::run only) {
        const auto word = solo::encode(*only.values);
        if (solo::is_mark(word)) return false;
        auto* state =
            tree.context.template create<solo>(*only.keys, word, base.tally.load(relaxed));
        base.solo.store(state, release);  // Pairs with the acquire in solo_of().
        return false;
      });
}

// The base's lock-free state, open or closed, or null. This one needs no lock.
template <class Tree>
GRAIN_INLINE typename Tree::solo_type* solo_of(const typename Tree::base_type& base) noexcept {
  if constexpr (Tree::policy::lock_free_state) {
    return base.solo.load(acquire);  // Pairs with the releases in go_solo() and end_solo().
  } else {
    return nullptr;
  }
}

// Makes the container the truth again. It allocates nothing.
template <class Tree>
GRAIN_INLINE void end_solo(Tree& tree, typename Tree::base_type& base) noexcept {
  if constexpr (Tree::policy::lock_free_state) {
    using solo = typename Tree::solo_type;
    solo* state = solo_of<Tree>(base);
    if (state == nullptr) return;
    const auto word = state->close();
    const auto at =
        base.items.seek(tree.context, Tree::order::probe(state->key), steady_reader<>{});
    if (word == solo::absent) {
      base.items.erase(tree.context, at, 1);
    } else {
      overwrite<Tree::optimistic>(at.value, solo::decode(word));
    }
    base.tally.store(state->tally(), relaxed);
    base.solo.store(nullptr, release);  // Pairs with the acquire in solo_of(), for the tally.
    tree.context.retire(state, solo_kind);
  }
}

}  // namespace grain::detail::ca
