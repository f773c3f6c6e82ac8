// The way into one base node (find, lock, check that it is valid) and the way out (adapt, unlock).
#pragma once

#include <grain/trees/ca/adapt.h>
#include <grain/trees/ca/bounds.h>
#include <grain/trees/ca/tree.h>

namespace grain::detail::ca {

// What the holder of a lock may do.
enum class access {
  read,   // Read the container. Scans may be in it too.
  write,  // Change it.
  audit,  // Read it, with no effect on the score.
};

// Returns the valid base at `goal`, locked. `contended` says that the caller has met another thread
// already. The tree is planted.
template <class Tree, class Probe>
GRAIN_NOINLINE typename Tree::place lock_base(Tree& tree, target<Probe> goal, access kind,
                                              bool contended = false) noexcept {
  for (;;) {
    const auto at = tree.routes.locate(tree.context, goal.probe, goal.wanted);
    auto& base = *at.base;
    const unsigned waits = base.take_lock();
    if (base.valid.load(relaxed)) [[likely]] {
      end_solo(tree, base);
      base.pins.grant();
      if (kind != access::read) contended = base.pins.drain(tree.gate) || contended;
      if (kind != access::audit) base.count_use(waits == 0 && contended ? 1 : waits);
      return at;
    }
    base.lock.unlock();
    contended = false;  // That was an adaptation, and says nothing about the new base.
  }
}

// Unlocks the one base that an operation holds.
template <class Tree>
GRAIN_INLINE void unlock_base(operation<Tree>& op, const typename Tree::place& at) noexcept {
  if (!at.base->needs_tending()) [[likely]] {
    return at.base->lock.unlock();
  }
  tend_and_unlock(op.tree, at);
  op.collect_afterwards();
}

}  // namespace grain::detail::ca
