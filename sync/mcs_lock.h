// The MCS queue lock: first come, first served, and each waiter watches a word of its own.
//
// A waiter's node lives on its stack, and only while it waits: on getting the lock it moves its
// place in the queue into the lock, as in the K42 kernel. So a thread may hold any number of these
// locks and release them in any order, and one thread may unlock what another locked.
//
//     free              tail = null
//     held              tail = &head
//     held, waited for  head -> waiter -> ... -> waiter = tail
//
// Only the thread that replaced a link in `tail` writes that link's `next`, and the link's owner
// waits for that write before it lets the link go. The write that frees or passes the lock is the
// last access of unlock(), so the next holder may destroy the lock.
//
// Waiters sleep, and passing the lock to a sleeper leaves it idle until that thread runs. Were
// others to queue meanwhile, they would fall asleep too, and every turn from then on would cost a
// context switch. So newcomers stand aside for a bounded time, which lets the queue drain.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/backoff.h>
#include <grain/lib/panic.h>

namespace grain {

class mcs_lock {
 public:
  constexpr mcs_lock() noexcept = default;

  void lock() noexcept {
    if (!try_lock()) [[unlikely]] {
      lock_slowly();
    }
  }

  [[nodiscard]] bool try_lock() noexcept {
    link* last = nullptr;
    // Acquire: pairs with the release in unlock().
    return tail_.compare_exchange(last, &head_, acquire, relaxed);
  }

  void unlock() noexcept {
    GRAIN_ASSERT(is_locked(), "mcs_lock: unlock of a free lock");
    link* last = &head_;
    // Release: pairs with the acquires of `tail_` in try_lock(), lock_slowly() and is_locked().
    if (head_.next.load(relaxed) != nullptr ||
        !tail_.compare_exchange(last, nullptr, release, relaxed)) [[unlikely]] {
      pass_on();
    }
  }

  // After false, the caller sees what the last holder wrote.
  [[nodiscard]] bool is_locked() const noexcept {
    return tail_.load(acquire) != nullptr;  // Pairs with the release in unlock().
  }

  // For the holder. After true, unlock() is sure to pass the lock to a waiter.
  [[nodiscard]] bool has_waiters() const noexcept { return tail_.load(relaxed) != &head_; }

 private:
  struct link {
    atomic<link*> next;
  };

  enum : uint32_t { spinning, asleep, granted };

  struct waiter : link {
    atomic<uint32_t> state{spinning};
  };

  GRAIN_NOINLINE void lock_slowly() noexcept {
    for (detail::backoff wait; holder_is_waking() && !wait.is_napping();) wait.pause();
    waiter self;
    // Acquire: pairs with the releases of `tail_` here, in move_in() and in unlock(). Release: the
    // next waiter writes `self.next` after it was cleared.
    if (link* ahead = tail_.exchange(&self, acq_rel)) {
      ahead->next.store(&self, release);  // Pairs with the acquire in await_next().
      await_turn(self);
    }
    move_in(self);
  }

  static void await_turn(waiter& self) noexcept {
    // Each acquire pairs with a release in pass_on().
    for (detail::backoff wait; !wait.is_long(); wait.pause()) {
      if (self.state.load(acquire) == granted) return;
    }
    uint32_t state = spinning;
    if (!self.state.compare_exchange(state, asleep, acquire, acquire)) return;
    while (self.state.load(acquire) != granted) grain_host_wait(self.state.address(), asleep, 0);
  }

  // Puts `head_` in the new holder's place in the queue.
  void move_in(waiter& self) noexcept {
    if (self.next.load(relaxed) == nullptr) {
      head_.next.store(nullptr, relaxed);
      link* last = &self;
      // Release: pairs with the acquire in lock_slowly(), for the store above.
      if (tail_.compare_exchange(last, &head_, release, relaxed)) return;
    }
    head_.next.store(await_next(self), relaxed);
  }

  GRAIN_NOINLINE void pass_on() noexcept {
    atomic<uint32_t>& state = static_cast<waiter*>(await_next(head_))->state;
    const uint32_t* word = state.address();
    uint32_t seen = spinning;
    // Each release pairs with the acquires in await_turn().
    if (state.compare_exchange(seen, granted, release, relaxed)) return;
    head_.next.store(&head_, relaxed);
    state.store(granted, release);
    grain_host_wake(word);
  }

  // From a hand-over to a sleeper until its move_in(), `head_` points at itself.
  bool holder_is_waking() const noexcept { return head_.next.load(relaxed) == &head_; }

  // A thread has queued behind `ahead`, but may not have said so yet.
  static link* await_next(const link& ahead) noexcept {
    for (detail::backoff wait;; wait.pause()) {
      // Acquire: pairs with the release in lock_slowly(), for the waiter's fields.
      if (link* next = ahead.next.load(acquire)) return next;
    }
  }

  atomic<link*> tail_;
  link head_;
};

}  // namespace grain
