// Pins let scans share a base node, whatever kind of lock it has.
//
// While a base is pinned its container does not change. A pin is added under the base's lock, and a
// writer takes the lock and then waits for the pins to go. So a waiting writer holds new scans off.
// Among several scans, a writer of one key first waits without it: see base::give_way_to_scans().
//
// Locks are taken left to right, but a descending scan must hold each base while it moves on to the
// one on the left. It therefore never queues for that lock. It barges: it adds its pin to pins that
// are there already, which is safe since nobody can be writing, and otherwise only tries the lock.
// See ca/base_range.h for why that cannot deadlock. A fair lock may never be free to try, so
// between tries the scan leaves a request, which the next holder grants by adding a pin for it.
//
// A writer that waits for a scan need not hold up lookups. While there are pins, a lookup may enter
// as a guest, which the writer waits for too. No guest enters for the sake of another, so they do
// not keep the writer out for long.
//
//     | pins | guests | requested | barged |    barged: a scan has done so since the last writer
//                         bit 1      bit 0
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/backoff.h>
#include <grain/sync/tatas_lock.h>

namespace grain::detail::ca {

// Barging scans that overlap could keep a base pinned for ever. A writer that they hold up shuts
// the map's gate, which stops new descending scans until it is through.
class scan_gate {
 public:
  // The caller holds no base.
  void pass() noexcept {
    if (!shut_.is_locked()) return;
    shut_.lock();
    shut_.unlock();
  }

  [[nodiscard]] bool try_shut() noexcept { return shut_.try_lock(); }
  void open() noexcept { shut_.unlock(); }

 private:
  tatas_lock shut_;
};

class pins {
 public:
  // The caller holds the base's lock.
  void add() noexcept {
    word_.fetch_add(one, release);  // Pairs with the acquire in try_barge(), for the container.
  }

  [[nodiscard]] bool try_barge() noexcept {
    for (uint64_t seen = word_.load(relaxed); seen >= one;) {
      // Acquire: pairs with the release in add().
      if (word_.compare_exchange(seen, (seen + one) | barged, acquire, relaxed)) return true;
    }
    return false;
  }

  [[nodiscard]] bool try_add_guest() noexcept {
    for (uint64_t seen = word_.load(relaxed); seen >= one;) {
      // Acquire: pairs with the release in add().
      if (word_.compare_exchange(seen, seen + guest, acquire, relaxed)) return true;
    }
    return false;
  }

  void remove_guest() noexcept {
    word_.fetch_sub(guest, release);  // Pairs with the acquire in none(), for the lookup's reads.
  }

  // Returns whether the caller now has a request to withdraw.
  [[nodiscard]] bool request() noexcept {
    uint64_t seen = word_.load(relaxed);
    return (seen & requested) == 0 &&
           word_.compare_exchange(seen, seen | requested, relaxed, relaxed);
  }

  // Returns false if the request was granted, and so the caller has a pin. One scan may withdraw
  // another's request, which then finds it gone and takes over the pin that the first was granted.
  [[nodiscard]] bool withdraw() noexcept {
    // Acquire: pairs with the release in grant().
    for (uint64_t seen = word_.load(acquire); (seen & requested) != 0;) {
      if (word_.compare_exchange(seen, seen - requested, acquire, acquire)) return true;
    }
    return false;
  }

  // The caller holds the lock of a valid base, and has changed nothing yet.
  GRAIN_INLINE void grant() noexcept {
    uint64_t seen = word_.load(relaxed);
    if ((seen & requested) == 0) return;
    // Release: pairs with the acquires in withdraw() and try_barge(), for the container.
    word_.compare_exchange(seen, (seen - requested + one) | barged, release, relaxed);
  }

  void remove() noexcept {
    word_.fetch_sub(one, release);  // Pairs with the acquire in none(), for the scan's reads.
  }

  // These two are hints.
  [[nodiscard]] bool is_barged() const noexcept { return (word_.load(relaxed) & barged) != 0; }
  [[nodiscard]] GRAIN_INLINE unsigned count() const noexcept {
    return static_cast<unsigned>(word_.load(relaxed) / one);
  }

  // Whether there is neither a pin nor a guest. If the caller holds the lock, true stays true.
  [[nodiscard]] GRAIN_INLINE bool none() const noexcept {
    return word_.load(acquire) < guest;  // Pairs with the releases that remove either.
  }

  // Waits until there are none, and returns whether there were any. The caller holds the lock.
  GRAIN_INLINE bool drain(scan_gate& gate) noexcept {
    if (none()) [[likely]] {
      return false;
    }
    wait_for_none(gate);
    return true;
  }

 private:
  static constexpr uint64_t barged = 1;
  static constexpr uint64_t requested = 2;
  static constexpr uint64_t guest = 4;
  static constexpr uint64_t one = uint64_t{1} << 32;

  GRAIN_NOINLINE void wait_for_none(scan_gate& gate) noexcept {
    bool shut = false;
    for (backoff wait; !none(); wait.pause()) {
      if (!shut && is_barged()) shut = gate.try_shut();
    }
    if (is_barged()) word_.fetch_sub(barged, relaxed);
    if (shut) gate.open();
  }

  atomic<uint64_t> word_;
};

}  // namespace grain::detail::ca
