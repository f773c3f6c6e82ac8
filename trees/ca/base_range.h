// Holding several bases at once.
//
// An operation on several bases holds them all at one moment, which makes it linearizable.
//
// It cannot deadlock. Writers and ascending scans wait for bases from left to right. A descending
// scan goes the other way, so it must never be held up by anyone who is waiting for a base further
// right. Such a thread leaves every base behind it pinned: a scan does so anyway, and a writer adds
// a pin of its own as it moves on. The descending scan barges past those. Once a writer has its
// last base, it takes its pins back from right to left, draining each base again. A descending scan
// can then be stopped at one of its bases, but from there the writer waits only for scans that are
// further left and moving left. So waits go right, then turn once and go left, and never close a
// cycle.
#pragma once

#include <grain/lib/backoff.h>
#include <grain/trees/ca/locking.h>

namespace grain::detail::ca {

// An operation on several bases adapts one of them, after it has let go of them all.
template <class Tree>
class late_adaptation {
 public:
  explicit late_adaptation(operation<Tree>& op) noexcept : op_(op) {}

  void consider(const typename Tree::bounded_base& at) noexcept {
    at.base->assert_locked();
    if (at.base->needs_adapting()) due_ = at;
  }

  GRAIN_INLINE ~late_adaptation() {
    if (due_.base == nullptr || !due_.base->lock.inner().try_lock()) return;
    if (!due_.base->valid.load(relaxed)) {
      due_.base->lock.unlock();
    } else if (!adapt_and_unlock(op_.tree, due_)) {
      return;
    }
    op_.collect_afterwards();
  }

 private:
  operation<Tree>& op_;
  typename Tree::bounded_base due_;
};

// The pins of one scan, on a range of neighbouring bases.
template <direction Way, class Tree>
class pinned_range {
  using bounded_base = typename Tree::bounded_base;

 public:
  template <class Probe>
  pinned_range(operation<Tree>& op, const Probe* from) noexcept
      : op_(op), tree_(op.tree), adaptation_(op) {
    if constexpr (Way == direction::descending) op_.at_rest([&] { tree_.gate.pass(); });
    first_ = last_ = lock_base(op_, start_of<Way>(from), access::read);
    pin_and_unlock();
  }

  ~pinned_range() {
    for (bounded_base at = first_;; at = next_held<Way>(tree_, at)) {
      at.base->pins.remove();
      if (at.base == last_.base) break;
    }
  }

  [[nodiscard]] const bounded_base& last() const noexcept { return last_; }

  // The scan has visited `walked` items so far.
  GRAIN_NOINLINE void extend(size_t walked = 0) noexcept {
    const bool bases_are_small = walked / ++held_ < Tree::policy::long_walk;
    with_next<Way>(tree_, bounded_base(last_), [&](auto next) {
      if constexpr (Way == direction::ascending) {
        last_ = lock_base(op_, next, access::read);
      } else if (barge_or_lock(next)) {
        return;
      }
      if (bases_are_small) last_.base->lock.add(Tree::policy::multi_base);
      pin_and_unlock();
    });
  }

 private:
  void pin_and_unlock() noexcept {
    adaptation_.consider(last_);
    last_.base->pins.add();
    last_.base->lock.unlock();
  }

  // Returns true with the base pinned, or false with it locked. A pinned base is valid.
  template <class Probe>
  bool barge_or_lock(target<Probe> goal) noexcept {
    backoff wait;
    for (unsigned waits = 0;; waits = 1) {
      last_ = tree_.locate(goal);
      auto& base = *last_.base;
      if (base.pins.try_barge()) return true;
      if (base.lock.inner().try_lock()) {
        if (base.valid.load(relaxed)) {
          base.count_use(waits);
          leave_lock_free_state(tree_, base);
          return false;
        }
        base.lock.unlock();
      }
      const bool requested = wait.is_long() && base.pins.request();
      op_.at_rest([&] { wait.pause(); });
      if (requested && !base.pins.withdraw()) return true;
    }
  }

  operation<Tree>& op_;
  Tree& tree_;
  late_adaptation<Tree> adaptation_;
  bounded_base first_;
  bounded_base last_;
  size_t held_ = 0;  // Before `last_`.
};

// The steps by which a writer gathers bases. See the top of this file.

// Moves on from the rightmost base held to the one at `goal`, which is further right.
template <class Tree, class Probe>
typename Tree::bounded_base lock_further(operation<Tree>& op, typename Tree::base_type& held,
                                         target<Probe> goal, access kind) noexcept {
  held.assert_locked();
  held.pins.add();
  const auto at = lock_base(op, goal, kind);
  if (kind != access::audit) at.base->lock.add(Tree::policy::multi_base);
  return at;
}

// Makes a base that the writer moved on from exclusive again.
template <class Tree>
void take_back(operation<Tree>& op, typename Tree::base_type& held) noexcept {
  held.assert_locked();
  held.pins.remove();
  op.drain(held);
}

// Exclusive hold of every base that covers a key from `from` to `to`. The tree is initialized.
template <class Tree>
class locked_range {
  using bounded_base = typename Tree::bounded_base;
  static constexpr direction up = direction::ascending;

 public:
  template <class From, class To>
  locked_range(operation<Tree>& op, const From* from, const To* to,
               access kind = access::write) noexcept
      : op_(op), tree_(op.tree), adaptation_(op), kind_(kind) {
    first_ = last_ = lock_base(op_, start_of<up>(from), kind);
    while (goes_on<up>(tree_, last_, to)) {
      last_ = with_next<up>(tree_, last_,
                            [&](auto next) { return lock_further(op_, *last_.base, next, kind); });
    }
    for (bounded_base at = last_; at.base != first_.base;) {
      at = next_held<direction::descending>(tree_, at);
      take_back(op_, *at.base);
    }
  }

  ~locked_range() {
    for_each([&](const bounded_base& at) {
      if (kind_ != access::audit) adaptation_.consider(at);
      at.base->lock.unlock();
      return true;
    });
  }

  // Calls visit(bounded_base) for each base in turn, until it returns false.
  template <direction Way = up, class Visit>
  bool for_each(Visit visit) const noexcept {
    const auto* end = (Way == up ? last_ : first_).base;
    for (bounded_base at = Way == up ? first_ : last_;; at = next_held<Way>(tree_, at)) {
      if (!visit(at)) return false;
      if (at.base == end) return true;
    }
  }

 private:
  operation<Tree>& op_;
  Tree& tree_;
  late_adaptation<Tree> adaptation_;
  access kind_;
  bounded_base first_;
  bounded_base last_;
};

}  // namespace grain::detail::ca
