// The test-and-test-and-set lock: one byte, the cheapest when uncontended, and not fair.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/backoff.h>
#include <grain/lib/panic.h>

namespace grain {

class tatas_lock {
 public:
  constexpr tatas_lock() noexcept = default;

  void lock() noexcept {
    if (!take()) [[unlikely]] {
      lock_slowly();
    }
  }

  [[nodiscard]] bool try_lock() noexcept { return !is_locked() && take(); }

  void unlock() noexcept {
    GRAIN_ASSERT(is_locked(), "tatas_lock: unlock of a free lock");
    held_.store(false, release);  // Pairs with the acquire in take().
  }

  // A hint: it orders nothing.
  [[nodiscard]] bool is_locked() const noexcept { return held_.load(relaxed); }

 private:
  bool take() noexcept {
    return !held_.exchange(true, acquire);  // Pairs with the release in unlock().
  }

  GRAIN_NOINLINE void lock_slowly() noexcept {
    for (detail::backoff wait; !try_lock();) wait.pause();
  }

  atomic<bool> held_;
};

}  // namespace grain
