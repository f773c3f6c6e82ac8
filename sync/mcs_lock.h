// The MCS queue lock: waiters are served in order, and all but the first watch words of their own.
//
// The lock proper is the word `held`, and an MCS queue decides who may take it next. A waiter's
// node lives on its stack, and leaves the queue as the waiter gets the lock. So a thread may hold
// any number of these locks and release them in any order, one thread may unlock what another
// locked, and an uncontended lock and unlock cost one atomic instruction between them.
//
//     held  <-watches-  first -> waiter -> ... -> waiter = tail
//
// Nobody takes `held` without queuing unless it saw the queue empty, so no thread passes a waiter
// twice. Only the thread that replaced a node in `tail` writes that node's `next`, and the node's
// owner waits for that write before it returns. The store that frees the lock is the last access
// of unlock(), so the next holder may destroy the lock.
//
// Waiters sleep, and `alarm` tells unlock() where the first one does:
//
//   - On its own node, if it was asleep when it became first. The holder made it first and set the
//     alarm itself, so unlock() cannot miss it.
//   - Otherwise on `held`. It sets the alarm, which an unlock() under way may miss, so this sleep
//     has a time limit.
//
// The lock stands idle while a sleeper wakes. Were others to queue meanwhile, they would fall
// asleep too, and every turn from then on would cost a context switch. So newcomers stand aside for
// a bounded time, which lets the queue drain.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/backoff.h>
#include <grain/lib/panic.h>

namespace grain {

class mcs_lock {
 public:
  constexpr mcs_lock() noexcept = default;

  void lock() noexcept {
    if (has_waiters() || !take()) [[unlikely]] {
      lock_slowly();
    }
  }

  // Fails also if the lock is on its way to a waiter.
  [[nodiscard]] bool try_lock() noexcept { return !has_waiters() && !is_locked() && take(); }

  void unlock() noexcept {
    GRAIN_ASSERT(is_locked(), "mcs_lock: unlock of a free lock");
    const uint32_t* sleeper = alarm_.load(relaxed);
    held_.store(0, release);  // Pairs with the acquires in take() and is_locked().
    if (sleeper != nullptr) [[unlikely]] {
      grain_host_wake(sleeper);
    }
  }

  // After false, the caller sees what the last holder wrote.
  [[nodiscard]] bool is_locked() const noexcept {
    return held_.load(acquire) != 0;  // Pairs with the release in unlock().
  }

  // A hint, except to the holder: after true, some thread is sure to take the lock next.
  [[nodiscard]] bool has_waiters() const noexcept { return tail_.load(relaxed) != nullptr; }

 private:
  enum : uint32_t { spinning, asleep, first };

  struct waiter {
    atomic<waiter*> next;
    atomic<uint32_t> state{spinning};
  };

  static constexpr uint64_t missed_alarm_ns = 1'000'000;
  static constexpr int hand_over_turns = 32;

  bool take() noexcept {
    return held_.exchange(1, acquire) == 0;  // Pairs with the release in unlock().
  }

  GRAIN_NOINLINE void lock_slowly() noexcept {
    stand_aside();
    waiter self;
    // Acquire: pairs with the releases here and in leave_queue(). Release: the next waiter writes
    // `self.next` after it was cleared.
    if (waiter* ahead = tail_.exchange(&self, acq_rel)) {
      ahead->next.store(&self, release);  // Pairs with the acquire in await_next().
      await_first_place(self);
    }
    await_lock();
    leave_queue(self);
  }

  // Waits a bounded time for a lock that is free to reach its first waiter. If that one is awake
  // and alone, it then empties the queue, and the two never touch each other's nodes.
  void stand_aside() const noexcept {
    detail::backoff wait;
    for (int turn = 0; has_waiters() && !is_locked() && !wait.is_napping(); ++turn) {
      if (turn >= hand_over_turns && alarm_.load(relaxed) == nullptr) return;
      wait.pause();
    }
  }

  static void await_first_place(waiter& self) noexcept {
    // Each acquire pairs with a release in leave_queue().
    for (detail::backoff wait; !wait.is_long(); wait.pause()) {
      if (self.state.load(acquire) == first) return;
    }
    uint32_t state = spinning;
    if (!self.state.compare_exchange(state, asleep, acquire, acquire)) return;
    while (self.state.load(acquire) != first) grain_host_wait(self.state.address(), asleep, 0);
  }

  void await_lock() noexcept {
    for (detail::backoff wait; is_locked() || !take();) {
      if (wait.is_long()) {
        alarm_.store(held_.address(), relaxed);
        grain_host_wait(held_.address(), 1, missed_alarm_ns);
      } else {
        wait.pause();
      }
    }
  }

  // Each release here orders the stores to `alarm_` before those of the next first waiter. It pairs
  // with an acquire in lock_slowly() or await_first_place().
  void leave_queue(waiter& self) noexcept {
    if (alarm_.load(relaxed) != nullptr) alarm_.store(nullptr, relaxed);
    waiter* last = &self;
    if (self.next.load(relaxed) == nullptr &&
        tail_.compare_exchange(last, nullptr, release, relaxed)) {
      return;
    }
    atomic<uint32_t>& state = await_next(self)->state;
    uint32_t seen = spinning;
    if (state.compare_exchange(seen, first, release, relaxed)) return;
    alarm_.store(state.address(), relaxed);
    state.store(first, release);
  }

  // A thread has queued behind `self`, but may not have said so yet.
  static waiter* await_next(const waiter& self) noexcept {
    for (detail::backoff wait;; wait.pause()) {
      // Acquire: pairs with the release in lock_slowly(), for the waiter's fields.
      if (waiter* next = self.next.load(acquire)) return next;
    }
  }

  atomic<waiter*> tail_;
  atomic<const uint32_t*> alarm_;
  atomic<uint32_t> held_;
};

}  // namespace grain
