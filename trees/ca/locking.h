// The way into one base node (find, lock, check that it is valid) and the way out (adapt, unlock).
//
// A writer that meets another in a tiny base does not stand aside to let it run alone: one thread
// alone is hardly faster there.
#pragma once

#include <grain/trees/ca/adapt.h>
#include <grain/trees/ca/bounds.h>
#include <grain/trees/ca/operation.h>

namespace grain::detail::ca {

// What the holder of a lock may do.
enum class access {
  read,         // Read the container. Scans may be in it too.
  write,        // Change it.
  write_alone,  // The same, and the caller will take no other base.
  audit,        // Read it, with no effect on the score.
};

// Returns the valid base at `goal`, locked. `contended` says that the caller has met another thread
// already. The tree is initialized.
template <class Tree, class Probe>
GRAIN_NOINLINE typename Tree::bounded_base lock_base(operation<Tree>& op, target<Probe> goal,
                                                     access kind, bool contended = false) noexcept {
  Tree& tree = op.tree;
  for (;;) {
    const auto at = tree.locate(goal);
    auto& base = *at.base;
    if (kind == access::write_alone && base.scans_inside() > 1) [[unlikely]] {
      op.at_rest([&] { base.give_way_to_scans(); });
      contended = true;
    }
    const unsigned waits = op.at_rest([&] { return base.take_lock(); });
    op.waited = op.waited || waits != 0;
    if (base.valid.load(relaxed)) [[likely]] {
      leave_lock_free_state(tree, base);
      base.pins.grant();
      if (kind != access::read && !tree.readers.try_close(base)) {
        op.at_rest([&] { tree.readers.close(base); });
        contended = true;
      }
      if (kind != access::read) contended = op.drain(base) || contended;
      if (kind != access::audit) base.count_use(waits == 0 && contended ? 1 : waits);
      return at;
    }
    base.lock.unlock();
    contended = false;  // That was an adaptation, and says nothing about the new base.
  }
}

// A lookup's way in, which never waits behind a writer that is waiting for a scan. Returns the
// valid base at `goal`. The caller is a guest there if `is_guest`, and otherwise has its lock.
template <class Tree, class Probe>
GRAIN_NOINLINE typename Tree::bounded_base lock_or_be_guest(operation<Tree>& op, target<Probe> goal,
                                                            bool contended,
                                                            bool& is_guest) noexcept {
  for (backoff wait;; op.at_rest([&] { wait.pause(); })) {
    const auto at = op.tree.locate(goal);
    auto& base = *at.base;
    if (try_lock_if_free(base.lock.inner())) {
      if (base.valid.load(relaxed)) {
        leave_lock_free_state(op.tree, base);
        base.pins.grant();
        base.count_use(contended ? 1 : 0);
        return at;
      }
      base.lock.unlock();
      contended = false;
      continue;
    }
    is_guest = base.pins.try_add_guest();
    if (is_guest) return at;
    contended = true;
    if (!can_be_polled<typename Tree::lock_type>) return lock_base(op, goal, access::read, true);
  }
}

// Unlocks the one base that an operation holds.
template <class Tree>
GRAIN_INLINE void unlock_base(operation<Tree>& op, const typename Tree::bounded_base& at) noexcept {
  if (!at.base->needs_adapting()) [[likely]] {
    return at.base->lock.unlock();
  }
  if (adapt_and_unlock(op.tree, at)) op.collect_a_share();
}

}  // namespace grain::detail::ca
