// A base in the lock-free state, which an optional policy gives to a contended base with one item.
// ca/lock_free_item.h has the argument. Without that policy, all of this compiles to nothing.
#pragma once

#include <grain/lib/optional.h>
#include <grain/trees/ca/tree.h>
#include <grain/trees/common/change.h>

namespace grain::detail::ca {

// The base's lock-free item, open or closed, or null. It needs no lock.
template <class Tree>
GRAIN_INLINE typename Tree::lock_free_type* lock_free_item_of(
    const typename Tree::base_type& base) noexcept {
  if constexpr (Tree::policy::lock_free_state) {
    return base.lock_free.load(acquire);  // Pairs with the releases in the next two functions.
  } else {
    return nullptr;
  }
}

// The base has at most one item. It stays as it is if this cannot be done.
template <class Tree>
void enter_lock_free_state(Tree& tree, typename Tree::base_type& base) noexcept {
  using item = typename Tree::lock_free_type;
  base.assert_exclusive();
  base.items.template walk<direction::ascending>(
      tree.context, bound_of<typename Tree::order>(unbounded{}), stable_reader<>{},
      [&](typename Tree::run only) {
        const auto word = item::encode(*only.values);
        if (item::is_mark(word)) return false;
        auto* state = tree.context.template create<item>(
            key_object<typename Tree::key_type>(*only.keys), word, base.tally.load(relaxed));
        base.lock_free.store(state, release);  // Pairs with the acquire in lock_free_item_of().
        return false;
      });
}

// Makes the container the truth again. It allocates nothing.
template <class Tree>
GRAIN_INLINE void leave_lock_free_state(Tree& tree, typename Tree::base_type& base) noexcept {
  if constexpr (Tree::policy::lock_free_state) {
    using item = typename Tree::lock_free_type;
    item* state = lock_free_item_of<Tree>(base);
    if (state == nullptr) return;
    base.assert_exclusive();
    const auto word = state->close();
    const auto at =
        base.items.seek(tree.context, tree.context.probe(state->key), stable_reader<>{});
    if (word == item::absent) {
      base.items.erase(tree.context, at, 1);
    } else {
      overwrite<Tree::optimistic>(at.value, item::decode(word));
    }
    base.tally.store(state->tally(), relaxed);
    // Release: pairs with the acquire in lock_free_item_of(), for the tally.
    base.lock_free.store(nullptr, release);
    tree.context.retire(state, lock_free_kind);
  }
}

template <class Tree, class Probe>
bool is_its_key(const Tree& tree, const typename Tree::lock_free_type& state,
                const Probe& probe) noexcept {
  return !tree.context.less(probe, state.key) && !tree.context.less(state.key, probe);
}

// Keys can be equivalent and yet differ, and an insert must store the one that it was given.
template <class Tree, class K>
bool is_identical(const K& held, const K& equivalent) noexcept {
  if constexpr (std::is_trivially_copyable_v<K>) {
    return __builtin_memcmp(static_cast<const void*>(__builtin_addressof(held)),
                            __builtin_addressof(equivalent), sizeof(K)) == 0;
  }
  return Tree::order::is_text;
}

// Calls keep(const V*) if the key is present. False if the lock must decide.
template <class Tree, class Probe, class Keep>
bool read_lock_free(const Tree& tree, const typename Tree::base_type& base, const Probe& probe,
                    Keep keep) noexcept {
  using item = typename Tree::lock_free_type;
  const item* state = lock_free_item_of<Tree>(base);
  if (state == nullptr) return false;
  const auto word = state->load();
  if (item::is_closed(word)) return false;
  if (word != item::absent && is_its_key(tree, *state, probe)) {
    const auto value = item::decode(word);
    keep(__builtin_addressof(value));
  }
  return true;
}

// Nothing if the lock must decide.
template <class Tree, class Probe, class Change>
optional<status> write_lock_free(const Tree& tree, const Probe& probe, Change& change) noexcept {
  using item = typename Tree::lock_free_type;
  auto& base = *tree.locate(target{__builtin_addressof(probe), aim::at}).base;
  item* state = lock_free_item_of<Tree>(base);
  if (state == nullptr) return {};
  if (!base.referenced.is_set()) base.referenced.set();
  const bool same_key = is_its_key(tree, *state, probe);
  for (auto seen = state->load(); !item::is_closed(seen);) {
    const bool present = same_key && seen != item::absent;
    auto held = item::decode(present ? seen : 0);
    const action step = change.decide(present ? __builtin_addressof(held) : nullptr);
    if (step == action::none) return refusal(present);
    if (!same_key || step == action::modify) break;
    if constexpr (Change::may(action::erase)) {
      if (step == action::erase) {
        if (!state->replace(seen, item::absent)) continue;
        if constexpr (Change::takes_value) change.take(held);
        return status::ok;
      }
    }
    if constexpr (Change::may(action::insert)) {
      const auto desired = item::encode(change.new_value());
      if (item::is_mark(desired)) break;
      if (!present && !is_identical<Tree>(state->key, change.new_key())) break;
      if (state->replace(seen, desired)) return status::ok;
    }
  }
  return {};
}

}  // namespace grain::detail::ca
