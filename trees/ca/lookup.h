// Looking up one key. `Wanted` is the value type, or no_value for presence alone.
//
// With an optimistic tree a lookup takes effect when its version validates, and writes nothing.
// Otherwise, or if a writer gets in its way, it holds the lock as lightly as the lock allows.
#pragma once

#include <grain/lib/optional.h>
#include <grain/trees/ca/items.h>
#include <grain/trees/ca/locking.h>
#include <grain/trees/ca/search.h>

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

template <class Wanted, class Tree, class Probe>
GRAIN_NOINLINE optional<Wanted> look_up_slowly(Tree& tree, const Probe& probe,
                                               bool contended) noexcept {
  constexpr bool together = reads_together<typename Tree::lock_type>;
  operation<Tree> op(tree);
  optional<Wanted> result;
  if (!tree.is_initialized()) return result;
  const auto keep = [&](const typename Tree::mapped_type* value) {
    if (value == nullptr) return;
    if constexpr (std::is_same_v<Wanted, no_value>) {
      result.emplace();
    } else {
      result.emplace(*value);
    }
  };
  const target goal{__builtin_addressof(probe), aim::at};

  if constexpr (together || Tree::policy::lock_free_state) {
    auto& base = *tree.locate(goal).base;
    if constexpr (Tree::policy::lock_free_state) {
      if (read_lock_free(tree, base, probe, keep)) return result;
    }
    if (together && try_read_lock(base.lock.inner())) {
      const bool usable = base.valid.load(relaxed) && lock_free_item_of<Tree>(base) == nullptr;
      if (usable) keep(seek_held(tree, base, probe).value);
      read_unlock(base.lock.inner());
      if (usable) return result;
    } else if (together) {
      contended = true;
    }
  }
  const auto at = lock_base(op, goal, access::read, contended);
  keep(seek_held(tree, *at.base, probe).value);
  unlock_base(op, at);
  return result;
}

template <class Wanted, class Tree, class Key>
GRAIN_INLINE optional<Wanted> look_up(Tree& tree, const Key& key) noexcept {
  if constexpr (Tree::optimistic) {
    const auto& probe = tree.context.probe(key);
    using result = copied_value<Wanted>;
    result found = [&]() GRAIN_INLINE_LAMBDA {
      const operation<Tree> op(tree);
      return search_optimistically<result>(tree, probe);
    }();
    if (found.outcome == result::disturbed) [[unlikely]] {
      // Through `found`, so that the common case has no result in memory to merge with.
      const optional<Wanted> slow = look_up_slowly<Wanted>(tree, probe, true);
      found.outcome = slow ? result::present : result::absent;
      if (slow) construct_copy<false>(reinterpret_cast<Wanted*>(&found.value), *slow);
    }
    return {only_if{found.outcome != result::absent}, &found.value};
  } else {
    return look_up_slowly<Wanted>(tree, tree.context.probe(key), false);
  }
}

}  // namespace grain::detail::ca
