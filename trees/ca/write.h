// The write protocol of the CA tree: one change to one key. common/change.h says what a change is.
//
// With an optimistic tree it first searches without the lock. That alone answers a change that
// decides to do nothing, which takes effect when the version validates. Any other then upgrades
// that same version to the lock, so its search still stands and the lock is held only for the
// change itself. If a writer gets in the way, it takes the lock and searches again.
#pragma once

#include <grain/trees/ca/follow.h>
#include <grain/trees/ca/items.h>
#include <grain/trees/ca/locking.h>
#include <grain/trees/ca/search.h>
#include <grain/trees/common/change.h>
#include <grain/trees/common/retry.h>

namespace grain::detail::ca {

// Sets `step` to what `change` makes of an optimistic search, if that validates.
template <class Tree, class Change>
GRAIN_INLINE bool try_decide(const versioned_position<Tree>& found, Change& change,
                             action& step) noexcept {
  const auto* held = found.at.value;
  unchecked<typename Tree::mapped_type> copy;
  if constexpr (Change::reads_value) {
    if (held != nullptr) {
      racy_load(copy, held);
      held = __builtin_addressof(copy.get());
    }
  }
  if (!validate<Tree>(*found.base, found.seen)) [[unlikely]] {
    return false;
  }
  step = change.decide(held);
  return true;
}

// Locks the base of a search that validated, if it still does and has at most one scan in it.
template <class Tree>
GRAIN_INLINE bool try_upgrade(operation<Tree>& op, const versioned_position<Tree>& found,
                              action step) noexcept {
  auto& base = *found.base;
  prefetch_to_write(&base.lock);
  if constexpr (requires { Tree::container::prefetch_to_change(found.at); }) {
    if (step == action::insert || step == action::erase) {
      Tree::container::prefetch_to_change(found.at);
    }
  }
  if (!base.lock.inner().try_upgrade(found.seen)) [[unlikely]] {
    return false;
  }
  const bool has_scans = !base.pins.none();
  if (has_scans) [[unlikely]] {
    if (base.scans_inside() > 1) {
      base.lock.unlock();
      return false;
    }
    op.drain(base);
  }
  base.count_use(has_scans ? 1 : 0);
  return true;
}

template <class Tree, class Change>
GRAIN_INLINE status apply(operation<Tree>& op, typename Tree::base_type& base,
                          typename Tree::position& at, Change& change, action step) noexcept {
  if constexpr (Change::may(action::insert)) {
    if (step == action::insert) {
      const bool done = insert_at(op.tree, base, at, change.new_key(), change.new_value());
      return done ? status::ok : status::no_memory;
    }
  }
  if constexpr (Change::may(action::assign)) {
    if (step == action::assign) {
      assign_at(op, base, at, change.new_value());
      return status::ok;
    }
  }
  if constexpr (requires { Change::erases_matches; }) {
    if (step == action::modify) {
      keep_key(op, base, change.key());  // First, since the predicate may change the caller's.
      if (!op.at_rest([&] { return change.matches(std::as_const(*at.value)); })) {
        return status::mismatch;
      }
      erase_keeping_value(op, base, at);
      return status::ok;
    }
  } else if constexpr (Change::may(action::modify)) {
    if (step == action::modify) {
      return modify<Tree>(writable(op.tree, base, at), [&](auto& value) GRAIN_INLINE_LAMBDA {
        return op.at_rest([&]() GRAIN_INLINE_LAMBDA { return change.modify(value); });
      });
    }
  }
  if constexpr (Change::may(action::erase)) {
    if (step == action::erase) {
      if constexpr (Change::takes_value) change.take(*writable(op.tree, base, at));
      erase_item(op, base, at, change.key());
      return status::ok;
    }
  }
  return refusal(at.value != nullptr);
}

// How a change starts. One that is never refused, and whose keys are slow to search optimistically,
// may as well lock first.
enum class start { optimistic, locked };

template <start How = start::optimistic, class Tree, class Change>
GRAIN_INLINE status try_write(operation<Tree>& op, Change& change) noexcept {
  Tree& tree = op.tree;
  if (!tree.is_initialized()) [[unlikely]] {
    if (change.decide(nullptr) == action::none) return status::not_found;
    if (!tree.initialize()) return status::no_memory;
  }
  const auto& probe = tree.context.probe(change.key());
  const target goal{__builtin_addressof(probe), aim::at};
  typename Tree::base_type* base = nullptr;
  typename Tree::position at;
  action step = action::none;

  // Search, decide, and upgrade to the lock.
  constexpr bool is_optimistic = Tree::optimistic && How == start::optimistic;
  if constexpr (is_optimistic) {
    const auto found = search_optimistically<versioned_position<Tree>>(tree, probe);
    if (try_decide(found, change, step)) [[likely]] {
      if (step == action::none) return refusal(found.at.value != nullptr);
      if (try_upgrade(op, found, step)) base = found.base;
      at = found.at;
    }
  }

  // Or else lock, search, and decide.
  if (base == nullptr) {
    if constexpr (Tree::policy::lock_free_state) {
      if (const optional<status> done = write_lock_free(tree, probe, change)) return *done;
    }
    base = lock_base(op, goal, access::write_alone, is_optimistic).base;
    at = seek_held(tree, *base, probe);
    step = change.decide(at.value);
  }

  // Change, adapt, and unlock. Adapting needs the base's bounds, and those are found first, since
  // the user's function may change the key.
  typename Tree::bounded_base to_adapt;
  if (base->needs_adapting()) [[unlikely]] {
    to_adapt = tree.locate(goal);
  }
  const status result = ca::apply(op, *base, at, change, step);
  if (to_adapt.base == nullptr) [[likely]] {
    base->lock.unlock();
  } else {
    unlock_base(op, to_adapt);
  }
  op.collect_if_small();
  return result;
}

// Runs attempt() again if memory ran out and some of the tree's own could be reclaimed.
template <class Tree, class Attempt>
GRAIN_INLINE status retrying(Tree& tree, Attempt attempt) noexcept {
  return detail::retrying(attempt, [&] { return tree.collect(1); });
}

// A map's call on one key. `value` is a value, a value maker or null.
template <if_absent Absent, if_present Present, class Tree, class Key, class Source, class Fn>
GRAIN_INLINE status write(Tree& tree, const Key& key, const Source* value, Fn fn) noexcept {
  note_use(tree, key);
  constexpr bool may_fail = Absent == if_absent::insert;
  map_change<Absent, Present, Key, Source, Fn, may_fail && Tree::calls_back> change(key, value, fn);
  const auto attempt = [&]() GRAIN_INLINE_LAMBDA {
    operation<Tree> op(tree);
    const status result = try_write(op, change);
    if (result == status::no_memory) [[unlikely]] {
      change.keep_arguments();
    }
    return result;
  };
  if constexpr (may_fail) {
    return ca::retrying(tree, attempt);
  } else {
    return attempt();
  }
}

template <class Tree, class Key, class Predicate>
GRAIN_INLINE status erase_if(Tree& tree, const Key& key, Predicate matches) noexcept {
  note_use(tree, key);
  conditional_erase<Key, Predicate> change(key, matches);
  operation<Tree> op(tree);
  return try_write(op, change);
}

}  // namespace grain::detail::ca
