// Changing one key.
//
// With an optimistic tree, a change first searches without the lock. That alone answers an
// insert of a key that is there and an erase of one that is not: they take effect when the version
// validates. A real change then upgrades that same version to the lock, so its search still stands
// and the lock is held only for the change itself. Any other outcome takes the lock and searches
// again.
#pragma once

#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/ca/glance.h>
#include <grain/trees/ca/items.h>
#include <grain/trees/ca/locking.h>
#include <grain/trees/ca/solo_ops.h>
#include <grain/trees/common/arguments.h>
#include <grain/trees/common/change.h>

namespace grain::detail::ca {

// Locks the base of a glimpse that held, if it still does. `shifts` says that items will move.
template <class Tree>
GRAIN_INLINE bool try_upgrade(Tree& tree, const glimpse<Tree>& found, bool shifts) noexcept {
  auto& base = *found.base;
  prefetch_to_write(&base.lock);
  if constexpr (requires { Tree::container::prefetch_to_change(found.at); }) {
    if (shifts) Tree::container::prefetch_to_change(found.at);
  }
  if (!base.lock.inner().try_upgrade(found.seen)) [[unlikely]] {
    return false;
  }
  base.count_use(base.pins.drain(tree.gate) ? 1 : 0);
  return true;
}

// The change itself, with the base locked.
template <if_absent Absent, if_present Present, class Tree, class Key, class Fn>
GRAIN_INLINE status apply(operation<Tree>& op, typename Tree::base_type& base,
                          typename Tree::position& at, const Key& key,
                          const typename Tree::mapped_type* value, Fn& fn) noexcept {
  Tree& tree = op.tree;
  if (at.value == nullptr) {
    if constexpr (Absent == if_absent::insert) {
      return insert_at(tree, base, at, key, *value) ? status::ok : status::no_memory;
    }
    return status::not_found;
  }
  if constexpr (Present == if_present::call) return modify<Tree>(writable(tree, base, at), fn);
  if constexpr (Present == if_present::assign) assign_at(op, base, at, *value);
  if constexpr (Present == if_present::erase) {
    if constexpr (!std::is_same_v<Fn, ignore_value>) fn(*writable(tree, base, at));
    erase_item(op, base, at, key);
  }
  return Present == if_present::refuse ? status::exists : status::ok;
}

// One attempt at a change. `key` is a K, and `value` is not null, if it may insert or assign.
template <if_absent Absent, if_present Present, class Tree, class Key, class Fn>
GRAIN_INLINE status try_write(Tree& tree, const Key& key, const typename Tree::mapped_type* value,
                              Fn& fn) noexcept {
  operation<Tree> op(tree);
  if (!tree.routes.is_planted()) [[unlikely]] {
    if (Absent == if_absent::refuse) return status::not_found;
    if (!tree.plant()) return status::no_memory;
  }
  const auto& probe = Tree::order::probe(key);
  const target goal{__builtin_addressof(probe), aim::at};
  typename Tree::base_type* base = nullptr;
  [[maybe_unused]] typename Tree::base_type* base_seen = nullptr;
  typename Tree::position at;

  const bool races = Tree::optimistic && Tree::order::can_race_for(probe);
  if constexpr (Tree::optimistic) {
    const glimpse<Tree> found = races ? glance<keep_glimpse<Tree>>(tree, probe) : glimpse<Tree>{};
    if (found.base != nullptr && found.holds()) [[likely]] {
      if (Absent == if_absent::refuse && found.at.value == nullptr) return status::not_found;
      if (Present == if_present::refuse && found.at.value != nullptr) return status::exists;
      if (try_upgrade(tree, found, found.at.value == nullptr || Present == if_present::erase)) {
        base = found.base;
        at = found.at;
      }
    } else if constexpr (Tree::policy::lock_free_state) {
      base_seen = found.base;
    }
  }
  if (base == nullptr) {
    if constexpr (Tree::policy::lock_free_state) {
      if (base_seen == nullptr)
        base_seen = tree.routes.locate(tree.context, goal.probe, goal.wanted).base;
      if (auto done = write_solo<Absent, Present>(tree, *base_seen, probe, value, fn)) return *done;
    }
    base = lock_base(tree, goal, access::write, races).base;
    at = seek_held(tree, *base, probe);
  }

  // Tending needs the base's bounds. They are found first, since `fn` may change the key.
  typename Tree::place due;
  if (base->needs_tending()) [[unlikely]] {
    due = tree.routes.locate(tree.context, goal.probe, goal.wanted);
  }
  const status result = ca::apply<Absent, Present>(op, *base, at, key, value, fn);
  if (due.base == nullptr) [[likely]] {
    base->lock.unlock();
  } else {
    unlock_base(op, due);
    if (result == status::no_memory) op.put_off_collecting();
  }
  return result;
}

// Runs `attempt` and, if memory ran out but some of the map's own could be reclaimed, once more.
template <class Tree, class Attempt>
GRAIN_INLINE status retrying(Tree& tree, Attempt attempt) noexcept {
  for (bool again = true;; again = false) {
    const status result = attempt();
    if (result != status::no_memory || !tree.collect(1) || !again) [[likely]] {
      return result;
    }
  }
}

template <if_absent Absent, if_present Present, class Tree, class Key, class Fn = ignore_value>
GRAIN_INLINE status write(Tree& tree, const Key& key, const typename Tree::mapped_type* value,
                          Fn fn = {}) noexcept {
  argument<Key, Tree::calls_back> own_key(__builtin_addressof(key));
  argument<typename Tree::mapped_type, Tree::calls_back> own_value(value);
  return retrying(tree, [&]() GRAIN_INLINE_LAMBDA {
    const status result = try_write<Absent, Present>(tree, *own_key.get(), own_value.get(), fn);
    if (result == status::no_memory) [[unlikely]] {
      own_key.keep();
      own_value.keep();
    }
    return result;
  });
}

}  // namespace grain::detail::ca
