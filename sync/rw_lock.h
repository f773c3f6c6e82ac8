// The write-preferring readers-writer lock: a mutex for writers, and per-core counts of readers.
//
// A writer takes the mutex, fences, and waits until no reader is counted. A reader counts itself,
// fences, and backs out if the mutex is held. Whichever fence is later, its thread sees the other,
// so the two never both go on. New readers stay out from the moment a writer has or queues for the
// mutex, so they cannot starve it. A reader that has waited long takes a turn at the mutex and
// counts itself from inside, so with a fair mutex writers cannot starve it either.
//
// Shared locking is not recursive: a second lock_shared() would wait for a writer that is waiting
// for the first.
#pragma once

#include <grain/lib/backoff.h>
#include <grain/lib/panic.h>
#include <grain/sync/lockable.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/read_indicator.h>

namespace grain {

namespace detail {

// `Mutex` is mcs_lock or seq_lock.
template <class Mutex, unsigned Stripes>
class readers_writer_lock {
 public:
  constexpr readers_writer_lock() noexcept = default;

  void lock() noexcept {
    mutex().lock();
    if (!readers_are_gone()) [[unlikely]] {
      await_readers();
    }
  }

  [[nodiscard]] bool try_lock() noexcept { return mutex().try_lock() && keep_if_unread(); }

  void unlock() noexcept {
    GRAIN_ASSERT(mutex().is_locked(), "rw_lock: unlock of a free lock");
    mutex().unlock();
  }

  // For readers. A waiting writer keeps new ones out, so a thread must not take the lock twice.
  void lock_shared() noexcept {
    if (!try_lock_shared()) [[unlikely]] {
      lock_shared_slowly();
    }
  }

  [[nodiscard]] bool try_lock_shared() noexcept {
    // Without this first look, readers that come only to back out could keep a writer waiting.
    if (writer_is_near()) return false;
    readers_.arrive();  // Its fence pairs with the one in readers_are_gone().
    if (writers_are_gone()) [[likely]] {
      return true;
    }
    readers_.depart();
    return false;
  }

  void unlock_shared() noexcept {
    GRAIN_ASSERT(!readers_.is_empty(), "rw_lock: unlock_shared of a lock that has no reader");
    readers_.depart();
  }

 protected:
  Mutex& mutex() noexcept { return readers_.neighbour; }
  const Mutex& mutex() const noexcept { return readers_.neighbour; }

  // The caller has just taken the mutex.
  bool keep_if_unread() noexcept {
    if (readers_are_gone()) return true;
    mutex().unlock();
    return false;
  }

 private:
  bool readers_are_gone() const noexcept {
    fence_after_rmw();  // Pairs with the fence in read_indicator::arrive().
    return readers_.is_empty();
  }

  bool writer_is_near() const noexcept {
    if constexpr (requires { mutex().has_waiters(); }) {
      if (mutex().has_waiters()) return true;
    }
    return mutex().is_locked();
  }

  // Acquires what the last writer released.
  bool writers_are_gone() const noexcept {
    if constexpr (optimistic_lockable<Mutex>) {
      return mutex().validate(mutex().read_begin());
    } else {
      return !mutex().is_locked();
    }
  }

  GRAIN_NOINLINE void await_readers() const noexcept {
    for (backoff wait; !readers_.is_empty();) wait.pause();
  }

  GRAIN_NOINLINE void lock_shared_slowly() noexcept {
    for (backoff wait; !wait.is_long(); wait.pause()) {
      if (try_lock_shared()) return;
    }
    mutex().lock();
    readers_.arrive();
    mutex().unlock();
  }

  read_indicator<Mutex, Stripes> readers_;
};

}  // namespace detail

// Takes 128 bytes, and 128 more for each stripe. The nodes divide the stripes among them.
template <unsigned Stripes>
class basic_rw_lock : public detail::readers_writer_lock<mcs_lock, Stripes> {};

using rw_lock = basic_rw_lock<8>;

}  // namespace grain
