// A base node: the items of one range of keys, and their lock.
//
// A base's range never changes. A split or a join makes new bases, and marks the old ones invalid
// before it unlocks them. So whoever was routed to a base and finds it valid is in the right place,
// however stale the route.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/sync/stat_lock.h>
#include <grain/trees/ca/pins.h>
#include <grain/trees/container.h>

namespace grain::detail::ca {

template <class Container, class Solo, class Policy>
struct base : container_node {
  // The caller holds the lock for each of these four.

  GRAIN_INLINE void count_use(bool contended) noexcept {
    lock.record(contended);
    ++uses;
    touched.store(true, relaxed);
  }

  [[nodiscard]] GRAIN_INLINE bool is_hot() const noexcept {
    return Policy::adapts && lock.score() > Policy::split_above && uses >= Policy::settle;
  }
  [[nodiscard]] GRAIN_INLINE bool is_calm() const noexcept {
    return Policy::adapts && lock.score() < Policy::join_below;
  }
  [[nodiscard]] GRAIN_INLINE bool owes_sweep() const noexcept {
    return uses >= Policy::settle + Policy::sweep_period;
  }

  [[nodiscard]] GRAIN_INLINE bool needs_tending() const noexcept {
    return is_hot() || is_calm() || owes_sweep();
  }

  GRAIN_INLINE void add_to_tally(std::ptrdiff_t items_added) noexcept {
    tally.store(tally.load(relaxed) + items_added, relaxed);
  }

  // This line is seldom written, so a search can go ahead while the lock's line is on its way.
  Container items;
  atomic<bool> valid{true};
  atomic<Solo*> solo;  // Not null in the lock-free state. Changes under the lock.

  alignas(cache_line) stat_lock<typename Policy::lock, Policy> lock;
  ca::pins pins;
  unsigned uses = 0;
  atomic<bool> touched;  // Used since the sweep last came by.

  // The tallies of all bases add up to the map's size. One alone means nothing: a split cannot
  // count its halves in logarithmic time, so it gives the whole tally to one. An invalid base keeps
  // its last tally, and so a sum over stale routes is still right.
  atomic<std::ptrdiff_t> tally;
};

}  // namespace grain::detail::ca
