// The sequence lock: writers exclude each other, and readers write nothing.
//
// The sequence is odd while a writer holds the lock. A reader notes it, copies the data with
// relaxed atomic loads, and may use the copy only if validate() then passes. Writers must store
// such data with relaxed atomics too.
//
// Why a copy that passes is whole: if a load saw any store of a later writer, that writer's release
// fence and the reader's acquire fence order the odd sequence before validate()'s load, which
// fails. The sequence has 64 bits, so it does not come round again.
//
// Taking the lock and starting a read are seq_cst, and pair with each other. Otherwise two threads
// could each write under one lock, then read under the other's, and both validate old data.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/backoff.h>
#include <grain/lib/panic.h>

namespace grain {

class seq_lock {
 public:
  using version = uint64_t;

  constexpr seq_lock() noexcept = default;

  void lock() noexcept {
    if (!try_lock()) [[unlikely]] {
      lock_slowly();
    }
  }

  [[nodiscard]] bool try_lock() noexcept { return try_upgrade(sequence_.load(relaxed) & ~held); }

  void unlock() noexcept {
    const version now = sequence_.load(relaxed);
    GRAIN_ASSERT((now & held) != 0, "seq_lock: unlock of a free lock");
    // Release: pairs with the acquires in read_begin() and try_upgrade().
    sequence_.store(now + 1, release);
  }

  // A hint: it orders nothing.
  [[nodiscard]] bool is_locked() const noexcept { return (sequence_.load(relaxed) & held) != 0; }

  // Starts a read, without waiting. If a writer holds the lock, the version never validates.
  [[nodiscard]] version read_begin() const noexcept {
    return sequence_.load(seq_cst) & ~held;  // Also pairs with the release in unlock().
  }

  // Whether all that was loaded since read_begin() returned `seen` belongs to one unlocked state.
  [[nodiscard]] bool validate(version seen) const noexcept {
    atomic_fence(acquire);  // Pairs with the release fence in try_upgrade().
    return sequence_.load(relaxed) == seen;
  }

  // Takes the lock if nobody has held it since `seen`, so that what was validated still stands.
  [[nodiscard]] bool try_upgrade(version seen) noexcept {
    // Also pairs with the release in unlock().
    if (!sequence_.compare_exchange(seen, seen + 1, seq_cst, relaxed)) return false;
    atomic_fence(release);  // Pairs with the acquire fence in validate().
    return true;
  }

 private:
  static constexpr version held = 1;

  GRAIN_NOINLINE void lock_slowly() noexcept {
    for (detail::backoff wait; is_locked() || !try_lock();) wait.pause();
  }

  atomic<version> sequence_;
};

}  // namespace grain
