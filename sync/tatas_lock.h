// The test-and-test-and-set lock: one byte, the cheapest when uncontended, and not fair.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/backoff.h>
#include <grain/lib/panic.h>

namespace grain {

namespace detail {

// How a test-and-set lock writes its byte.
struct plain_flag {
  static constexpr bool elides = false;
  static constexpr const char* not_held = "tatas_lock: unlock of a free lock";

  static GRAIN_INLINE bool take(atomic<bool>& held) noexcept {
    return !held.exchange(true, acquire);  // Pairs with the release in give().
  }

  static GRAIN_INLINE void give(atomic<bool>& held) noexcept {
    held.store(false, release);  // Pairs with the acquire in take().
  }
};

template <class Flag>
class flag_lock {
 public:
  static constexpr bool elides = Flag::elides;

  constexpr flag_lock() noexcept = default;

  void lock() noexcept {
    if (!Flag::take(held_)) [[unlikely]] {
      lock_slowly();
    }
  }

  [[nodiscard]] bool try_lock() noexcept { return !is_locked() && Flag::take(held_); }

  void unlock() noexcept {
    GRAIN_ASSERT(is_locked(), Flag::not_held);
    Flag::give(held_);
  }

  // A hint: it orders nothing.
  [[nodiscard]] bool is_locked() const noexcept { return held_.load(relaxed); }

 private:
  GRAIN_NOINLINE void lock_slowly() noexcept {
    for (backoff wait; !try_lock();) wait.pause();
  }

  atomic<bool> held_;
};

}  // namespace detail

class tatas_lock : public detail::flag_lock<detail::plain_flag> {};

}  // namespace grain
