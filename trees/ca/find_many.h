// Looking up many keys, a group at a time: see ca/descend_together.h.
//
// Each lookup takes effect as it would alone: when its version validates, or while its base is
// held. The function sees none of a group's values before all of its keys have been read.
#pragma once

#include <grain/trees/ca/descend_together.h>
#include <grain/trees/ca/lookup.h>
#include <grain/trees/common/key_group.h>

namespace grain::detail::ca {

// Sets values[i] to the value of keys[i] or to null, for `i` from `first` up to `last`.
template <class Tree, class Group, class ItemsOf, class ReaderOf>
GRAIN_INLINE void seek_together(const Tree& tree, const Group& keys, size_t first, size_t last,
                                ItemsOf items_of, ReaderOf reader_of,
                                const typename Tree::mapped_type** values) noexcept {
  if constexpr (descends_in_steps<Tree>) {
    typename Tree::container::descent at[Group::capacity];
    descend_together(tree, keys, first, last, items_of, reader_of, at);
    if constexpr (requires { at[0].aim(tree.context, keys[0], reader_of(0)); }) {
      for (size_t i = first; i < last; ++i) at[i].aim(tree.context, keys[i], reader_of(i));
    }
    for (size_t i = first; i < last; ++i) {
      values[i] = at[i].arrive(tree.context, keys[i], reader_of(i));
    }
  } else {
    for (size_t i = first; i < last; ++i) {
      values[i] = items_of(i).seek(tree.context, keys[i], reader_of(i)).value;
    }
  }
}

template <class Tree, class Group, class Fn>
GRAIN_INLINE size_t find_group_optimistically(Tree& tree, const Group& keys, Fn& fn) noexcept {
  using V = typename Tree::mapped_type;
  using result = copied_value<V>;
  const size_t size = keys.size();
  result found[Group::capacity];
  with_isa<Tree::order::vectored>([&, size](auto isa) GRAIN_INLINE_LAMBDA {
    using reader = optimistic_reader<typename Tree::lock_type, decltype(isa)>;
    const operation<Tree> op(tree);
    const typename Tree::base_type* bases[Group::capacity];
    typename Tree::lock_type::version seen[Group::capacity];
    const V* values[Group::capacity];
    const link root = tree.root();
    for (size_t i = 0; i < size; ++i) {
      bases[i] = Tree::routes::base_for(tree.context, root, keys[i], isa);
    }
    for (size_t i = 0; i < size; ++i) seen[i] = bases[i]->lock.inner().read_begin();
    seek_together(
        tree, keys, 0, size, [&](size_t i) GRAIN_INLINE_LAMBDA -> auto& { return bases[i]->items; },
        [&](size_t i) GRAIN_INLINE_LAMBDA {
          return reader{&bases[i]->lock.inner(), seen[i]};
        },
        values);
    [[maybe_unused]] static constinit unchecked<V> nothing{};  // Is copied for an absent key.
    for (size_t i = 0; i < size; ++i) {
      const bool present = values[i] != nullptr;
      if constexpr (!std::is_same_v<V, no_value>) {
        const auto* own = reinterpret_cast<const V*>(&nothing);
        racy_load(found[i].value, select<const V>(present, values[i], own));
      }
      found[i].outcome = validate<Tree>(*bases[i], seen[i]) ? size_t{present} : result::disturbed;
    }
    return 0;
  });

  // Half of the keys may be absent, so the others are picked out with no branch.
  uint8_t present[Group::capacity];
  size_t count = 0;
  for (size_t i = 0; i < size; ++i) {
    if (found[i].outcome == result::disturbed) [[unlikely]] {
      look_up_again(tree, keys[i], found[i]);
    }
    present[count] = static_cast<uint8_t>(i);
    count += found[i].outcome;
  }
  for (size_t n = 0; n < count; ++n) {
    fn(keys.first() + present[n], std::as_const(found[present[n]].value.get()));
  }
  return count;
}

// It holds one base at a time, for as many of the next keys as that covers.
template <class Tree, class Group, class Fn>
GRAIN_INLINE size_t find_group_shared(Tree& tree, const Group& keys, Fn& fn) noexcept {
  size_t count = 0;
  for (size_t first = 0, last = 0; first < keys.size(); first = last) {
    const typename Tree::mapped_type* values[Group::capacity];
    operation<Tree> op(tree);
    const shared_base<Tree> held(op, keys[first]);
    last = with_isa<Tree::order::vectored>([&](auto isa) GRAIN_INLINE_LAMBDA {
      size_t end = first + 1;
      while (end < keys.size() &&
             Tree::routes::base_for(tree.context, tree.root(), keys[end], isa) == &held.get()) {
        ++end;
      }
      seek_together(
          tree, keys, first,
          end, [&](size_t) GRAIN_INLINE_LAMBDA -> auto& { return held.get().items; },
          [](size_t) GRAIN_INLINE_LAMBDA { return stable_reader<decltype(isa)>{}; }, values);
      return end;
    });
    op.at_rest([&] {
      for (size_t i = first; i < last; ++i) {
        if (values[i] == nullptr) continue;
        fn(keys.first() + i, *values[i]);
        ++count;
      }
    });
  }
  return count;
}

// Calls fn(index, value) for each key that is present, and returns how many are.
template <class Tree, class Range, class Fn>
size_t find_many(Tree& tree, Range& range, Fn fn) noexcept {
  using V = typename Tree::mapped_type;
  // Enough to keep the memory system busy. The copies of a group's values are on the stack.
  constexpr size_t most = Tree::optimistic       ? min_of(32, 4096 / sizeof(V))
                          : Tree::shares_lookups ? 32
                                                 : 1;
  if (!tree.is_initialized()) return 0;
  size_t count = 0;
  for (key_group<typename Tree::order, Range, most> keys(tree.context, range); keys.advance();) {
    note_uses(tree, keys);
    if constexpr (Tree::optimistic) {
      count += find_group_optimistically(tree, keys, fn);
    } else if constexpr (Tree::shares_lookups) {
      count += find_group_shared(tree, keys, fn);
    } else {
      count += read_held(tree, keys[0], false, [&](const V& value) { fn(keys.first(), value); });
    }
  }
  return count;
}

}  // namespace grain::detail::ca
