// A lock elided by explicit hardware transactions, over a tatas_lock. Where the CPU has none, it is
// that tatas_lock.
//
// An elided holder has read the fallback lock, and found it free, inside its transaction. So a
// thread that takes the fallback aborts every elided holder, and a holder that finds the fallback
// free at unlock() must be an elided one.
//
//     cause of an abort            what follows
//     the fallback is held         wait until it is free, and try again
//     a conflict that may pass     try again
//     anything else                take the fallback
//
// After a few tries it takes the fallback anyway. Unless a holder of the fallback was the cause,
// giving up also suspends elision, for twice as many acquisitions each time until one commits. So a
// section that cannot commit, or a CPU that always aborts, costs next to nothing.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/backoff.h>
#include <grain/lib/panic.h>
#include <grain/sync/rtm.h>
#include <grain/sync/tatas_lock.h>

namespace grain {

namespace detail {

template <class Transactions>
class transactional_lock {
 public:
  static constexpr bool elides = true;

  constexpr transactional_lock() noexcept = default;

  void lock() noexcept {
    if (Transactions::available()) {
      enter(true);
    } else {
      fallback_.lock();
    }
  }

  [[nodiscard]] bool try_lock() noexcept {
    if (!Transactions::available()) return fallback_.try_lock();
    // A caller that has elided this lock would find it free. Make it take its locks for real.
    Transactions::template abort<nested_try>();
    return !fallback_.is_locked() && enter(false);
  }

  void unlock() noexcept {
    if (Transactions::available() && !fallback_.is_locked()) {
      GRAIN_ASSERT(Transactions::active(), not_held);
      // A needless store would abort the other holders.
      if (failures_.load(relaxed) != 0) failures_.store(0, relaxed);
      Transactions::commit();
    } else {
      GRAIN_ASSERT(fallback_.is_locked(), not_held);
      fallback_.unlock();
    }
  }

 private:
  enum class outcome { elided, suspended, busy, failed };

  static constexpr const char* not_held = "rtm_lock: unlock of a free lock";
  static constexpr uint8_t fallback_held = 0xff;
  static constexpr uint8_t nested_try = 0xfe;
  static constexpr int max_tries = 4;
  static constexpr uint8_t max_failures = 12;

  GRAIN_NOINLINE bool enter(bool may_wait) noexcept {
    const outcome result = skips_.load(relaxed) != 0 ? outcome::suspended : elide(may_wait);
    if (result == outcome::elided) return true;
    if (may_wait) {
      fallback_.lock();
    } else if (!fallback_.try_lock()) {
      return false;
    }
    learn(result);
    return true;
  }

  outcome elide(bool may_wait) noexcept {
    for (int tries = 1;; ++tries) {
      unsigned status = Transactions::begin();
      if (status == rtm_status::started) {
        if (!fallback_.is_locked()) {
          atomic_fence(acquire);  // Pairs with the release in the fallback's unlock().
          return outcome::elided;
        }
        Transactions::template abort<fallback_held>();
        status = rtm_status::of_request(fallback_held);  // As begin() now returns.
      }
      if (rtm_status::is_request(status, fallback_held)) {
        if (!may_wait || tries == max_tries) return outcome::busy;
        // Queuing for the fallback instead would abort the next thread too, and so on for ever.
        for (backoff wait; fallback_.is_locked();) wait.pause();
      } else if (!is_transient(status) || tries == max_tries) {
        return outcome::failed;
      }
    }
  }

  static constexpr bool is_transient(unsigned status) noexcept {
    using bit = rtm_status;
    return (status & (bit::may_retry | bit::capacity | bit::requested)) == bit::may_retry;
  }

  // The caller holds the fallback, so these stores abort nobody.
  void learn(outcome result) noexcept {
    if (result == outcome::failed) {
      const uint8_t failures = failures_.load(relaxed);
      skips_.store(static_cast<uint16_t>(1U << failures), relaxed);
      if (failures < max_failures) failures_.store(static_cast<uint8_t>(failures + 1), relaxed);
    } else if (const uint16_t skips = skips_.load(relaxed); skips != 0) {
      skips_.store(static_cast<uint16_t>(skips - 1), relaxed);
    }
  }

  tatas_lock fallback_;
  atomic<uint8_t> failures_;  // Since the last commit.
  atomic<uint16_t> skips_;    // Acquisitions left before elision is tried again.
};

}  // namespace detail

class rtm_lock : public detail::transactional_lock<detail::cpu_transactions> {};

}  // namespace grain
