// A base node: the items of one range of keys, and their lock.
//
// A base's range never changes. A split or a join makes new bases, and marks the old ones invalid
// before it unlocks them. So whoever was routed to a base and finds it valid is in the right place,
// however stale the route.
//
// One version covers the whole base. A version in each leaf would spare readers the lock's line,
// but gains too little to pay for a second protocol.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/backoff.h>
#include <grain/sync/stat_lock.h>
#include <grain/trees/ca/affinity.h>
#include <grain/trees/ca/pace.h>
#include <grain/trees/ca/pins.h>
#include <grain/trees/ca/reader_bias.h>
#include <grain/trees/container.h>
#include <grain/trees/routing/sweep.h>
#include <grain/trees/routing/thresholds.h>

#include <utility>

namespace grain::detail::ca {

// Where it can, it looks first, so that those who wait leave the holder its cache line.
template <class Lock>
GRAIN_INLINE bool try_lock_if_free(Lock& lock) noexcept {
  if constexpr (requires { lock.is_locked(); }) {
    if (lock.is_locked()) return false;
  }
  return lock.try_lock();
}

// Whether a thread may wait for the lock by trying it. A fair lock may never be free to try, nor
// one that readers share.
template <class Lock>
inline constexpr bool can_be_polled = optimistic_lockable<Lock> && !shared_lockable<Lock>;

template <class Container, class LockFreeItem, class Policy, bool MayFollow>
struct base : container_node, routing::route_leaf {
  using thresholds = routing::thresholds<Policy>;

  // Takes the lock, and returns how many holders that meant waiting for. An unfair lock can pass a
  // waiter over thousands of times, and each of those holders scores a calm use.
  GRAIN_INLINE unsigned take_lock() noexcept {
    const unsigned before = uses.load(relaxed);
    if (lock.inner().try_lock()) return 0;
    if (can_be_polled<typename Policy::lock> && pace.is_crowded()) {
      lock_in_crowd(before);
    } else {
      lock.inner().lock();
    }
    return uses.load(relaxed) - before + 1;
  }

  // Each look at the lock takes its line from the holder. So a waiter looks less often the more
  // holders have passed it, as long as they keep coming.
  GRAIN_NOINLINE void lock_in_crowd(unsigned before) noexcept {
    constexpr unsigned turns_each = 8;
    unsigned seen = before;
    for (backoff wait; !try_lock_if_free(lock.inner()); wait.pause()) {
      const unsigned now = uses.load(relaxed);
      if (std::exchange(seen, now) == now || now - before < 4) continue;
      for (auto turns = turns_each * min_of(now - before, 32); turns != 0; --turns) {
        atomic_backend::relax();
      }
    }
  }

  // A hint. The pin of an open bias stays until a writer closes that, so nobody may wait it out.
  [[nodiscard]] GRAIN_INLINE unsigned scans_inside() const noexcept {
    const unsigned count = pins.count();
    return count != 0 && bias.load(relaxed) == ca::bias::closed ? count : 0;
  }

  // For a writer that holds no base, and has found several scans in this one. If it waited with the
  // lock, it would hold up every later scan, and all who wait for their pins in turn. So it first
  // lets a few pass for each that overlaps another, which bounds its wait in lengths of a scan.
  void give_way_to_scans() const noexcept {
    const unsigned before = uses.load(relaxed);
    uint64_t most = 0;
    for (backoff wait;; wait.pause()) {
      const unsigned inside = scans_inside();
      // Scans that barge count no use, and only a writer that has the lock can hold them off.
      if (inside == 0 || pins.is_barged()) return;
      most = max_of(most, inside - 1);
      if (uses.load(relaxed) - before >= most * Policy::scans_may_pass) return;
    }
  }

  GRAIN_INLINE void assert_locked() const noexcept { detail::assert_locked(lock.inner()); }

  // Locked, with no scan inside.
  GRAIN_INLINE void assert_exclusive() const noexcept {
    assert_locked();
    GRAIN_ASSERT(pins.none(), "a base is changed while a scan is in it");
  }

  // The caller holds the lock for all the rest.

  GRAIN_INLINE void count_use(unsigned waits) noexcept {
    assert_locked();
    if (waits == 0) [[likely]] {
      lock.record(false);
    } else {
      pace.note_waits(waits);
    }
    // The score stops just past the threshold, so that it soon falls when contention ends.
    for (; waits != 0 && lock.score() <= Policy::split_above; --waits) lock.record(true);
    uses.store(uses.load(relaxed) + 1, relaxed);
    referenced.set();
  }

  [[nodiscard]] GRAIN_INLINE bool wants_split() const noexcept {
    return thresholds::wants_split(lock.score(), uses.load(relaxed) + pace.credit());
  }
  [[nodiscard]] GRAIN_INLINE bool wants_join() const noexcept {
    return thresholds::wants_join(lock.score());
  }
  [[nodiscard]] GRAIN_INLINE bool owes_sweep() const noexcept {
    return static_cast<int>(uses.load(relaxed) - sweep_due) >= 0;
  }
  void put_off_sweep() noexcept { sweep_due = uses.load(relaxed) + Policy::sweep_period; }

  [[nodiscard]] GRAIN_INLINE bool needs_adapting() const noexcept {
    return wants_split() || wants_join() || owes_sweep();
  }

  GRAIN_INLINE void add_to_tally(std::ptrdiff_t items_added) noexcept {
    tally.store(tally.load(relaxed) + items_added, relaxed);
  }

  // This line is seldom written, so a search can go ahead while the lock's line is on its way.
  Container items;
  atomic<bool> valid{true};
  atomic<ca::bias> bias;
  atomic<LockFreeItem*> lock_free;  // Not null in the lock-free state. Changes under the lock.

  using scored_lock = stat_lock<typename Policy::lock, Policy>;
  alignas(alignof(scored_lock) > cache_line ? alignof(scored_lock) : cache_line) scored_lock lock;
  ca::pins pins;
  atomic<unsigned> uses;  // It wraps round.
  unsigned sweep_due = thresholds::first_sweep;
  unsigned calm_reads = 0;  // Since the last writer. See ca/reader_bias.h.
  ca::pace<Policy> pace;
  routing::reference_bit referenced;
  [[no_unique_address]] std::conditional_t<MayFollow, ca::affinity, no_affinity> affinity;

  // The tallies of all bases add up to the map's size. One alone means nothing: a split cannot
  // count its halves in logarithmic time, so it gives the whole tally to one. An invalid base keeps
  // its last tally, and so a sum over stale routes is still right.
  atomic<std::ptrdiff_t> tally;
};

}  // namespace grain::detail::ca
