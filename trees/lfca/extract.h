// Removals that return the value.
//
// Readers may still be looking at it, so it is copied. One that cannot be copied is moved, once
// nobody can see it: the removal does not retire its box, but waits for a grace period and for the
// snapshots that could show it. No clone can, since such a map has none.
#pragma once

#include <grain/trees/lfca/map_calls.h>

namespace grain::detail::lfca {

template <class Tree>
inline constexpr bool extracts_by_moving =
    !std::is_copy_constructible_v<typename Tree::mapped_type>;

// Call it before the removal.
inline void require_may_wait_for_readers() noexcept {
  if (!in_read_section()) return;
  grain_host_panic(
      "lfca_map: extract and pop wait for the readers of a value that can only be moved, and so "
      "cannot run in a callback or a qsbr::section");
}

// Calls take(V&&) with the value of a box that this thread has unlinked, and frees the box.
template <class Tree, class Box, class Take>
GRAIN_NOINLINE void move_out(Tree& tree, Box* box, Take take) noexcept {
  synchronize_scope(tree.scope());
  const uint64_t death = tree.snapshots.era();
  for (backoff wait;; wait.pause()) {
    const reservation* keeper = tree.snapshots.keeper_of(box->birth, death, false).held;
    if (keeper == nullptr) break;
    if (keeper->is_of_this_thread()) {
      grain_host_panic(
          "lfca_map: extract or pop of a value that can only be moved, while a snapshot that this "
          "thread took may show it");
    }
  }
  take(std::move(box->value));
  tree.nodes.destroy(box);
}

template <class Tree, class Key, class V>
status extract(Tree& tree, const Key& key, optional<V>& taken, retry_limits limits) noexcept {
  if constexpr (extracts_by_moving<Tree>) {
    require_may_wait_for_readers();
    value_box<V>* box = nullptr;
    const status result =
        change_present<if_present::erase, false>(tree, key, box_taker<V>{&box}, limits);
    if (box != nullptr) move_out(tree, box, [&](V&& old) { taken.emplace(std::move(old)); });
    return result;
  } else {
    return change_present<if_present::erase, false>(
        tree, key, [&](const V& old) { taken.emplace(old); }, limits);
  }
}

template <direction Way, class Tree, class K, class V>
status pop(Tree& tree, optional<entry<K, V>>& taken, retry_limits limits) noexcept {
  constexpr bool moves = extracts_by_moving<Tree>;
  const auto pop_with = [&](auto take) {
    return lfca::retrying(
        tree, [&] { return try_pop<Way, moves>(tree, take); }, limits);
  };
  if constexpr (moves) {
    require_may_wait_for_readers();
    optional<K> its_key;
    value_box<V>* box = nullptr;
    const status result = pop_with([&](const auto& key, const boxed<V>& held) {
      its_key.emplace(key_object<K>(key));
      box = held.box;
    });
    if (box == nullptr) return result;
    move_out(tree, box, [&](V&& old) {
      taken.emplace(entry<K, V>{std::move(*its_key), std::move(old)});
    });
    return result;
  } else {
    return pop_with([&](const auto& key, const auto& held) {
      taken.emplace(entry<K, V>{key_object<K>(key), Tree::values::value_in(held)});
    });
  }
}

}  // namespace grain::detail::lfca
