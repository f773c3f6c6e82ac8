// Looking up many keys. A group of them goes down the tree a level at a time, and each starts to
// load its next node before any reads one, so their cache misses overlap. Each lookup takes effect
// when it reads its base's word.
#pragma once

#include <grain/trees/common/key_group.h>
#include <grain/trees/lfca/operation.h>

namespace grain::detail::lfca {

template <class Branch, class Leaf>
GRAIN_INLINE link start_loading(link to) noexcept {
  __builtin_prefetch(reinterpret_cast<const void*>(to));
  if (persistent::is_leaf(to)) {
    Leaf::prefetch(as<Leaf>(to));
  } else {
    Branch::prefetch(as<Branch>(to));
  }
  return to;
}

// Takes each at[i] down to the leaf that covers keys[i].
template <class Branch, class Leaf, class Order, class Group, class Reader>
GRAIN_INLINE void descend_together(const Order& order, const Group& keys, link* at,
                                   Reader reader) noexcept {
  for (bool moved = true; std::exchange(moved, false);) {
    for (size_t i = 0; i < keys.size(); ++i) {
      if (persistent::is_leaf(at[i])) continue;
      Branch* node = as<Branch>(at[i]);
      at[i] = start_loading<Branch, Leaf>(*node->payload(node->child_for(order, keys[i], reader)));
      moved = true;
    }
  }
}

// Sets found[i] to the slot of keys[i], or to null.
template <class Tree, class Group>
GRAIN_NOINLINE void seek_together(const Tree& tree, link routes, const Group& keys,
                                  const typename Tree::slot** found) noexcept {
  using leaf = typename Tree::leaf;
  with_isa<Tree::order_type::vectored>([&, routes, found](auto isa) GRAIN_INLINE_LAMBDA {
    const stable_reader<decltype(isa)> reader;
    link at[Group::capacity];
    for (size_t i = 0; i < keys.size(); ++i) at[i] = routes;
    descend_together<typename Tree::route, base>(tree.order, keys, at, reader);
    for (size_t i = 0; i < keys.size(); ++i) {
      at[i] = start_loading<typename Tree::branch, leaf>(as<base>(at[i])->root());
    }
    descend_together<typename Tree::branch, leaf>(tree.order, keys, at, reader);
    for (size_t i = 0; i < keys.size(); ++i) {
      const auto place = as<leaf>(at[i])->find(tree.order, keys[i], reader);
      found[i] = place.found ? place.payload : nullptr;
      if constexpr (Tree::values::in_boxes) {
        if (place.found) __builtin_prefetch(__builtin_addressof(place.payload->box->value));
      }
    }
  });
}

// Calls fn(index, value) for each key that is present, in order, and returns how many are.
template <class Tree, class Range, class Fn>
size_t find_many(Tree& tree, Range& range, Fn fn) noexcept {
  using order = typename Tree::order_type;
  using group = key_group<order, Range, order::in_bytes ? 8 : 16>;
  size_t count = 0;
  for (group keys(tree.order, range); keys.advance();) {
    const operation<Tree> op(tree);
    if (op.current == nullptr) continue;
    const typename Tree::slot* found[group::capacity];
    seek_together(tree, op.routes(), keys, found);
    op.end_at_rest([&] {
      for (size_t i = 0; i < keys.size(); ++i) {
        if (found[i] == nullptr) continue;
        fn(keys.first() + i, Tree::values::value_in(*found[i]));
        ++count;
      }
    });
  }
  return count;
}

}  // namespace grain::detail::lfca
