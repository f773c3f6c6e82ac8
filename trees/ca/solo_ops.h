// Operations on one key in a base that is in the lock-free state of ca/solo.h. Each returns false
// or nothing if the base is not in that state, or if the lock must decide.
#pragma once

#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/ca/solo_switch.h>
#include <grain/trees/common/change.h>

namespace grain::detail::ca {

template <class Tree, class Probe>
bool is_solo_key(const Tree& tree, const typename Tree::solo_type& state,
                 const Probe& probe) noexcept {
  return !tree.context.less(probe, state.key) && !tree.context.less(state.key, probe);
}

// Keys can be equivalent and yet differ, and an insert must store the one that it was given.
template <class Tree, class K, class Probe>
bool is_identical(const K& held, const Probe& equivalent) noexcept {
  if constexpr (std::is_trivially_copyable_v<K> && std::is_same_v<K, Probe>) {
    return __builtin_memcmp(static_cast<const void*>(__builtin_addressof(held)),
                            __builtin_addressof(equivalent), sizeof(K)) == 0;
  }
  return Tree::order::prefixed;
}

// Calls keep(const V*) if the key is present.
template <class Tree, class Probe, class Keep>
bool read_solo(const Tree& tree, const typename Tree::base_type& base, const Probe& probe,
               Keep keep) noexcept {
  using solo = typename Tree::solo_type;
  const solo* state = solo_of<Tree>(base);
  if (state == nullptr) return false;
  const auto word = state->load();
  if (solo::is_closed(word)) return false;
  if (word != solo::absent && is_solo_key(tree, *state, probe)) {
    const auto value = solo::decode(word);
    keep(__builtin_addressof(value));
  }
  return true;
}

template <if_absent Absent, if_present Present, class Tree, class Probe, class Fn>
optional<status> write_solo(const Tree& tree, typename Tree::base_type& base, const Probe& probe,
                            const typename Tree::mapped_type* value, Fn& fn) noexcept {
  using solo = typename Tree::solo_type;
  solo* state = solo_of<Tree>(base);
  if (state == nullptr) return {};
  if (!base.touched.load(relaxed)) base.touched.store(true, relaxed);
  const bool same_key = is_solo_key(tree, *state, probe);
  for (auto seen = state->load(); !solo::is_closed(seen);) {
    const bool present = same_key && seen != solo::absent;
    if (!present && Absent == if_absent::refuse) return status::not_found;
    if (present && Present == if_present::refuse) return status::exists;
    if (!same_key || (present && Present == if_present::call)) break;
    if constexpr (Present == if_present::erase) {
      if (!state->replace(seen, solo::absent)) continue;
      auto erased = solo::decode(seen);
      fn(erased);
      return status::ok;
    } else if constexpr (Absent == if_absent::insert) {
      const auto desired = solo::encode(*value);
      if (solo::is_mark(desired) || (!present && !is_identical<Tree>(state->key, probe))) break;
      if (state->replace(seen, desired)) return status::ok;
    }
  }
  return {};
}

}  // namespace grain::detail::ca
