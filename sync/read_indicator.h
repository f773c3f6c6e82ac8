// Counts the readers of a lock, on a cache line per core. Not public.
//
// A reader may arrive on one core and depart on another, so each stripe counts arrivals and
// departures apart, and both only grow. is_empty() adds up the departures first. Each departure
// that it sees makes the matching arrival visible, so equal sums mean that every arrival it saw is
// over.
//
// Each node has an equal share of the stripes, so no stripe serves two nodes unless there are more
// nodes than stripes.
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
    if (const unsigned share = spread_.load(relaxed)) {
      local(share).arrivals.fetch_add(1, relaxed);
    } else {
      const size_t departures = first_.departures.load(relaxed);
      if (first_.arrivals.fetch_add(1, relaxed) != departures) [[unlikely]] {
        spread_.exchange(share_of_a_node(), relaxed);
      }
    }
    fence_after_rmw();
  }

  void depart() noexcept {
    const unsigned share = spread_.load(relaxed);
    // Release: pairs with the acquire in is_empty(), for the arrival and the reader's loads.
    (share != 0 ? local(share) : first_).departures.fetch_add(1, release);
  }

  [[nodiscard]] bool is_empty() const noexcept {
    // Whoever departs from `first_` has not seen `spread_` set, and so arrived there too.
    const bool spread = spread_.load(relaxed) != 0;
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

  static GRAIN_COLD unsigned share_of_a_node() noexcept {
    const unsigned nodes = grain_host_extent().node;
    return nodes < Stripes ? Stripes / nodes : 1;
  }

  // A node's CPUs may have every second or fourth number. Adding the quotient lets those reach all
  // of its stripes too.
  stripe& local(unsigned share) noexcept {
    const auto [cpu, node] = grain_host_here();
    if (share == Stripes) return stripes_[cpu % Stripes];
    return stripes_[(node * share + (cpu + cpu / Stripes) % share) % Stripes];
  }

  size_t spread_balance() const noexcept {
    size_t balance = 0;
    // Acquire: pairs with the release in depart().
    for (const stripe& each : stripes_) balance += each.departures.load(acquire);
    for (const stripe& each : stripes_) balance -= each.arrivals.load(relaxed);
    return balance;
  }

  atomic<unsigned> spread_;  // Zero, and then for good the stripes of each node.
  stripe first_;
  padded_stripe stripes_[Stripes];
};

}  // namespace grain::detail
