// Counts the readers of a lock, on a cache line per core. Not public.
//
// A reader may arrive on one core and depart on another, so each stripe counts arrivals and
// departures apart, and both only grow. is_empty() adds up the departures first. Each departure
// that it sees makes the matching arrival visible, so equal sums mean that every arrival it saw is
// over.
//
// Until two readers first overlap, all use one stripe beside the lock word. A lock that is never
// shared then touches one cache line and never asks the host where it runs.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/host.h>

namespace grain::detail {

// A full fence, for a caller that has just done a read-modify-write. On x86 that was one already.
GRAIN_INLINE void fence_after_rmw() noexcept {
#if defined(__x86_64__) && !GRAIN_WATCHED
  atomic_backend::light_fence();
#else
  atomic_fence(seq_cst);
#endif
}

// `Neighbour` is the lock word, which is kept here to share the first cache line.
template <class Neighbour, unsigned Stripes>
class read_indicator {
  static_assert(Stripes > 0, "a readers-writer lock needs at least one stripe");

 public:
  // Ends with a full fence. A writer whose own fence comes later sees the arrival, and `spread_`.
  void arrive() noexcept {
    if (spread_.load(relaxed)) {
      local().arrivals.fetch_add(1, relaxed);
    } else {
      const size_t departures = first_.departures.load(relaxed);
      if (first_.arrivals.fetch_add(1, relaxed) != departures) [[unlikely]] {
        spread_.exchange(true, relaxed);
      }
    }
    fence_after_rmw();
  }

  void depart() noexcept {
    // Release: pairs with the acquire in is_empty(), for the arrival and the reader's loads.
    (spread_.load(relaxed) ? local() : first_).departures.fetch_add(1, release);
  }

  [[nodiscard]] bool is_empty() const noexcept {
    // Whoever departs from `first_` has not seen `spread_` set, and so arrived there too.
    const bool spread = spread_.load(relaxed);
    size_t balance = first_.departures.load(acquire);  // Pairs with the release in depart().
    if (spread) balance += spread_balance();
    return balance == first_.arrivals.load(relaxed);
  }

  Neighbour neighbour;

 private:
  struct stripe {
    atomic<size_t> arrivals;
    atomic<size_t> departures;
  };
  struct alignas(false_sharing_range) padded_stripe : stripe {};

  stripe& local() noexcept { return stripes_[grain_host_here().cpu % Stripes]; }

  size_t spread_balance() const noexcept {
    size_t balance = 0;
    // Acquire: pairs with the release in depart().
    for (const stripe& each : stripes_) balance += each.departures.load(acquire);
    for (const stripe& each : stripes_) balance -= each.arrivals.load(relaxed);
    return balance;
  }

  atomic<bool> spread_;  // Never cleared.
  stripe first_;
  padded_stripe stripes_[Stripes];
};

}  // namespace grain::detail
