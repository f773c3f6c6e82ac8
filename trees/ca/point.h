// Operations on one key.
//
// With an optimistic tree, each first searches without the lock. That alone answers a lookup, an
// insert of a key that is there and an erase of one that is not: they take effect when the version
// validates. A real change then upgrades that same version to the lock, so its search still stands
// and the lock is held only for the change itself. Any other outcome takes the lock and searches
// again.
#pragma once

#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/ca/items.h>
#include <grain/trees/ca/locking.h>
#include <grain/trees/ca/solo_ops.h>
#include <grain/trees/common/change.h>

namespace grain::detail::ca {

// What a search without the lock found. It is not validated.
template <class Tree>
struct glimpse {
  typename Tree::base_type* base;
  typename Tree::lock_type::version seen;
  typename Tree::position at;

  // Whether the search holds, and all that was copied since.
  [[nodiscard]] GRAIN_INLINE bool holds() const noexcept {
    return base->valid.load(relaxed) && solo_of<Tree>(*base) == nullptr &&
           base->lock.inner().validate(seen);
  }
};

// Routes and searches in one call. It is two words, so it travels in registers.
template <class Tree, class Probe>
struct glance {
  template <class Isa>
  GRAIN_INLINE glimpse<Tree> operator()(Isa isa) const noexcept {
    auto* base = tree.routes.base_of(tree.context, probe, isa);
    if (base == nullptr) return {};
    const auto& lock = base->lock.inner();
    const racing_reader<typename Tree::lock_type, Isa> reader{&lock, lock.read_begin()};
    return {base, reader.seen, base->items.seek(tree.context, probe, reader)};
  }

  const Tree& tree;
  std::conditional_t<std::is_arithmetic_v<Probe>, Probe, const Probe&> probe;
};

template <class Tree, class Probe>
GRAIN_INLINE glimpse<Tree> glance_at(const Tree& tree, const Probe& probe) noexcept {
  return with_isa<Tree::order::vectored>(glance<Tree, Probe>{tree, probe});
}

// A lookup under the lock, held as lightly as the lock allows. The tree is planted.
template <class Tree, class Probe, class Use>
GRAIN_NOINLINE auto read_locked(operation<Tree>& op, const Probe& probe, Use use,
                                bool contended) noexcept {
  using lock_type = typename Tree::lock_type;
  Tree& tree = op.tree;
  const target goal{__builtin_addressof(probe), aim::at};
  if constexpr (shared_lockable<lock_type> || elidable<lock_type>) {
    // Readers that run together cannot write the score.
    auto& base = *tree.routes.locate(tree.context, goal.probe, goal.wanted).base;
    lock_type& lock = base.lock.inner();
    const auto leave = [&] {
      if constexpr (shared_lockable<lock_type>) {
        lock.unlock_shared();
      } else {
        lock.unlock();
      }
    };
    bool entered = false;
    if constexpr (shared_lockable<lock_type>) {
      entered = lock.try_lock_shared();
    } else {
      entered = lock.try_lock();
    }
    if (entered && base.valid.load(relaxed) && solo_of<Tree>(base) == nullptr) {
      auto result = use(seek_held(tree, base, probe).value);
      leave();
      return result;
    }
    if (entered) leave();
    contended = contended || !entered;
  }
  auto& base = *lock_base(tree, goal, access::read, contended).base;
  auto result = use(seek_held(tree, base, probe).value);
  unlock_base(op, base, goal);
  return result;
}

// Returns use(const V*), which gets null if the key is absent.
template <class Tree, class Key, class Use>
GRAIN_INLINE auto read(Tree& tree, const Key& key, Use use) noexcept {
  using V = typename Tree::mapped_type;
  operation<Tree> op(tree);
  const auto& probe = Tree::order::probe(key);
  if constexpr (Tree::optimistic) {
    const glimpse<Tree> found = glance_at(tree, probe);
    if (found.base == nullptr) return use(nullptr);
    // Absence is as likely as not, so copy from somewhere in any case rather than branch.
    static constexpr unchecked<V> filler{};
    const V* source =
        found.at.value != nullptr ? found.at.value : reinterpret_cast<const V*>(&filler);
    unchecked<V> copy;
    if constexpr (!std::is_same_v<V, no_value>) racy_load(copy, source);
    if (found.holds()) [[likely]] {
      return use(found.at.value != nullptr ? __builtin_addressof(copy.get()) : nullptr);
    }
    if constexpr (Tree::policy::lock_free_state) {
      if (auto result = read_solo(tree, *found.base, probe, use)) return *std::move(result);
    }
    return read_locked(op, probe, use, true);
  } else {
    if (!tree.routes.is_planted()) return use(nullptr);
    if constexpr (Tree::policy::lock_free_state) {
      const auto at = tree.routes.locate(tree.context, __builtin_addressof(probe), aim::at);
      if (auto result = read_solo(tree, *at.base, probe, use)) return *std::move(result);
    }
    return read_locked(op, probe, use, false);
  }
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
  typename Tree::position at;

  if constexpr (Tree::optimistic) {
    const glimpse<Tree> found = glance_at(tree, probe);
    if (found.holds()) [[likely]] {
      if (Absent == if_absent::refuse && found.at.value == nullptr) return status::not_found;
      if (Present == if_present::refuse && found.at.value != nullptr) return status::exists;
      if (found.base->lock.inner().try_upgrade(found.seen)) [[likely]] {
        base = found.base;
        at = found.at;
        base->count_use(base->pins.drain(tree.gate));
      }
    } else if constexpr (Tree::policy::lock_free_state) {
      if (auto done = write_solo<Absent, Present>(tree, *found.base, probe, value, fn))
        return *done;
    }
  } else if constexpr (Tree::policy::lock_free_state) {
    auto& first = *tree.routes.locate(tree.context, goal.probe, goal.wanted).base;
    if (auto done = write_solo<Absent, Present>(tree, first, probe, value, fn)) return *done;
  }
  if (base == nullptr) {
    base = lock_base(tree, goal, access::write, Tree::optimistic).base;
    at = seek_held(tree, *base, probe);
  }

  status result = status::ok;
  if (at.value == nullptr) {
    if constexpr (Absent == if_absent::refuse) {
      result = status::not_found;
    } else if (!insert_at(tree, *base, at, key, *value)) {
      result = status::no_memory;
    }
  } else if constexpr (Present == if_present::refuse) {
    result = status::exists;
  } else if constexpr (Present == if_present::assign) {
    overwrite<Tree::optimistic>(writable(tree, *base, at), *value);
  } else if constexpr (Present == if_present::erase) {
    if constexpr (!std::is_same_v<Fn, ignore_value>) fn(*writable(tree, *base, at));
    erase_at(tree, *base, at);
  } else {
    result = modify<Tree>(writable(tree, *base, at), fn);
  }
  unlock_base(op, *base, goal);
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
  return retrying(
      tree, [&]() GRAIN_INLINE_LAMBDA { return try_write<Absent, Present>(tree, key, value, fn); });
}

}  // namespace grain::detail::ca
