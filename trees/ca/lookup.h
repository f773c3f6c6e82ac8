// Looking up one key. `Wanted` is the value type, or no_value for presence alone.
//
// With an optimistic tree a lookup takes effect when its version validates, and writes nothing.
// Otherwise it shares its base if the tree `shares_lookups`. If not, or if a writer gets in its
// way, it holds the lock as lightly as the lock allows.
#pragma once

#include <grain/lib/optional.h>
#include <grain/trees/ca/follow.h>
#include <grain/trees/ca/items.h>
#include <grain/trees/ca/locking.h>
#include <grain/trees/ca/search.h>
#include <grain/trees/ca/shared_base.h>

namespace grain::detail::ca {

// Readers that run together, sharing the lock or eliding it, must leave the score alone.
template <class Lock>
inline constexpr bool reads_together = shared_lockable<Lock> || elidable<Lock>;

template <class Lock>
bool try_read_lock(Lock& lock) noexcept {
  if constexpr (shared_lockable<Lock>) {
    return lock.try_lock_shared();
  } else {
    return lock.try_lock();
  }
}

template <class Lock>
void read_unlock(Lock& lock) noexcept {
  if constexpr (shared_lockable<Lock>) {
    lock.unlock_shared();
  } else {
    lock.unlock();
  }
}

// Calls use(const V&) if the key is present, with its base held, and returns whether it is.
template <class Tree, class Probe, class Use>
GRAIN_INLINE bool read_held(Tree& tree, const Probe& probe, bool contended, Use use) noexcept {
  constexpr bool together = reads_together<typename Tree::lock_type>;
  operation<Tree> op(tree);
  bool result = false;
  if (!tree.is_initialized()) return result;
  const auto keep = [&](const typename Tree::mapped_type* value) {
    result = value != nullptr;
    if (result) use(*value);
  };
  const target goal{__builtin_addressof(probe), aim::at};

  if constexpr (together || Tree::policy::lock_free_state) {
    auto& base = *tree.locate(goal).base;
    if constexpr (Tree::policy::lock_free_state) {
      const auto keep_copy = [&](const auto* copy) { op.at_rest([&] { keep(copy); }); };
      if (read_lock_free(tree, base, probe, keep_copy)) return result;
    }
    if (together && try_read_lock(base.lock.inner())) {
      const bool usable = base.valid.load(relaxed) && lock_free_item_of<Tree>(base) == nullptr;
      if (usable) op.at_rest([&] { keep(seek_held(tree, base, probe).value); });
      read_unlock(base.lock.inner());
      if (usable) return result;
    } else if (together) {
      contended = true;
    }
  }
  bool is_guest = false;
  const auto at = lock_or_be_guest(op, goal, contended, is_guest);
  op.at_rest([&] { keep(seek_held(tree, *at.base, probe).value); });
  if (is_guest) {
    at.base->pins.remove_guest();
  } else {
    unlock_base(op, at);
  }
  return result;
}

// The same for any tree that is not optimistic.
template <class Tree, class Probe, class Use>
GRAIN_INLINE bool read_in_place(Tree& tree, const Probe& probe, Use use) noexcept {
  if constexpr (Tree::shares_lookups) {
    operation<Tree> op(tree);
    if (!tree.is_initialized()) return false;
    const shared_base<Tree> held(op, probe);
    const auto* value = seek_held(tree, held.get(), probe).value;
    if (value != nullptr) op.at_rest([&]() GRAIN_INLINE_LAMBDA { use(*value); });
    return value != nullptr;
  } else {
    return read_held(tree, probe, false, use);
  }
}

template <class Wanted>
GRAIN_INLINE auto copy_to(optional<Wanted>& result) noexcept {
  return [&result]([[maybe_unused]] const auto& value) {
    if constexpr (std::is_same_v<Wanted, no_value>) {
      result.emplace();
    } else {
      result.emplace(value);
    }
  };
}

template <class Wanted, class Tree, class Probe>
GRAIN_NOINLINE optional<Wanted> look_up_slowly(Tree& tree, const Probe& probe) noexcept {
  optional<Wanted> result;
  if constexpr (Tree::optimistic) {
    read_held(tree, probe, true, copy_to(result));
  } else {
    read_in_place(tree, probe, copy_to(result));
  }
  return result;
}

// After a writer got in the way. It answers through `found`, so that the common case has no result
// in memory to merge with.
template <class Wanted, class Tree, class Probe>
GRAIN_INLINE void look_up_again(Tree& tree, const Probe& probe,
                                copied_value<Wanted>& found) noexcept {
  const optional<Wanted> slow = look_up_slowly<Wanted>(tree, probe);
  found.outcome = slow ? copied_value<Wanted>::present : copied_value<Wanted>::absent;
  if (slow) construct_copy<false>(reinterpret_cast<Wanted*>(&found.value), *slow);
}

template <class Wanted, class Tree, class Key>
GRAIN_INLINE optional<Wanted> look_up(Tree& tree, const Key& key) noexcept {
  note_use(tree, key);
  if constexpr (Tree::optimistic) {
    const auto& probe = tree.context.probe(key);
    using result = copied_value<Wanted>;
    result found = [&]() GRAIN_INLINE_LAMBDA {
      const operation<Tree> op(tree);
      return search_optimistically<result>(tree, probe);
    }();
    if (found.outcome == result::disturbed) [[unlikely]] {
      look_up_again(tree, probe, found);
    }
    return {only_if{found.outcome != result::absent}, &found.value};
  } else {
    return look_up_slowly<Wanted>(tree, tree.context.probe(key));
  }
}

// Calls use(const V&) if the key is present, and returns whether it is. It copies no owning value.
template <class Tree, class Key, class Use>
GRAIN_INLINE bool visit(Tree& tree, const Key& key, Use use) noexcept {
  if constexpr (Tree::optimistic) {
    const auto found = look_up<typename Tree::mapped_type>(tree, key);
    if (found) use(*found);
    return found.has_value();
  } else {
    note_use(tree, key);
    return read_in_place(tree, tree.context.probe(key), use);
  }
}

}  // namespace grain::detail::ca
