// A base node: the items of one range of keys, and their lock.
//
// A base's range never changes. A split or a join makes new bases, and marks the old ones invalid
// before it unlocks them. So whoever was routed to a base and finds it valid is in the right place,
// however stale the route.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/sync/stat_lock.h>
#include <grain/trees/ca/pins.h>
#include <grain/trees/ca/reader_bias.h>
#include <grain/trees/container.h>
#include <grain/trees/routing/sweep.h>
#include <grain/trees/routing/thresholds.h>

namespace grain::detail::ca {

template <class Container, class LockFreeItem, class Policy>
struct base : container_node, routing::route_leaf {
  using thresholds = routing::thresholds<Policy>;

  // Takes the lock, and returns how many holders that meant waiting for. An unfair lock can pass a
  // waiter over thousands of times, and each of those holders scores a calm use.
  GRAIN_INLINE unsigned take_lock() noexcept {
    const unsigned before = uses.load(relaxed);
    return lock.lock_unscored() ? uses.load(relaxed) - before + 1 : 0;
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
    }
    // The score stops just past the threshold, so that it soon falls when contention ends.
    for (; waits != 0 && lock.score() <= Policy::split_above; --waits) lock.record(true);
    uses.store(uses.load(relaxed) + 1, relaxed);
    referenced.set();
  }

  [[nodiscard]] GRAIN_INLINE bool wants_split() const noexcept {
    return thresholds::wants_split(lock.score(), uses.load(relaxed));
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
  routing::reference_bit referenced;

  // The tallies of all bases add up to the map's size. One alone means nothing: a split cannot
  // count its halves in logarithmic time, so it gives the whole tally to one. An invalid base keeps
  // its last tally, and so a sum over stale routes is still right.
  atomic<std::ptrdiff_t> tally;
};

}  // namespace grain::detail::ca
