// Taking a group of searches down their containers a level at a time. Each asks for the lines that
// it needs next before the others take their turns, so their cache misses overlap.
//
// A group is then bound by the lines that its keys read, so neither a larger group nor a finer
// interleaving is faster.
#pragma once

#include <grain/lib/config.h>

#include <utility>

namespace grain::detail::ca {

// Whether the container can take a search in steps. See seq/btree_descent.h.
template <class Tree>
inline constexpr bool descends_in_steps = requires {
  typename Tree::container::descent;
};

// Takes at[i] to the leaf for keys[i] in items_of(i), for `i` from `first` up to `last`.
template <class Tree, class Group, class ItemsOf, class ReaderOf, class Descent>
GRAIN_INLINE void descend_together(const Tree& tree, const Group& keys, size_t first, size_t last,
                                   ItemsOf items_of, ReaderOf reader_of, Descent* at) noexcept {
  bool is_going = false;
  for (size_t i = first; i < last; ++i) {
    at[i] = items_of(i).start_descent(reader_of(i));
    is_going = is_going || at[i].is_at_branch();
  }
  while (std::exchange(is_going, false)) {
    for (size_t i = first; i < last; ++i) {
      if (at[i].is_at_branch()) at[i].choose(tree.context, keys[i], reader_of(i));
    }
    for (size_t i = first; i < last; ++i) {
      if (at[i].is_at_branch()) is_going |= at[i].follow(reader_of(i));
    }
  }
}

}  // namespace grain::detail::ca
