// What a lock offers, as concepts. The maps choose their way of reading by them.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/panic.h>

#include <concepts>

namespace grain {

// One thread at a time can hold it. try_lock() returns whether it took the lock, and never waits.
template <class Lock>
concept lockable = std::default_initializable<Lock> && requires(Lock& lock) {
  lock.lock();
  { lock.try_lock() } -> std::same_as<bool>;
  lock.unlock();
};

// Readers can hold it together, as with rw_lock.
template <class Lock>
concept shared_lockable = lockable<Lock> && requires(Lock& lock) {
  lock.lock_shared();
  { lock.try_lock_shared() } -> std::same_as<bool>;
  lock.unlock_shared();
};

// Readers can run without it and check afterwards, as with seq_lock.
template <class Lock>
concept optimistic_lockable = lockable<Lock> && requires(Lock& lock, typename Lock::version seen) {
  { lock.read_begin() } -> std::same_as<typename Lock::version>;
  { lock.validate(seen) } -> std::same_as<bool>;
  { lock.try_upgrade(seen) } -> std::same_as<bool>;
};

// Holders may run together as hardware transactions, which any write to a common word aborts.
template <class Lock>
concept elidable = lockable<Lock> && Lock::elides;

namespace detail {

// In debug builds, panics if nobody holds the lock. One that cannot tell, or may be elided, passes.
template <class Lock>
GRAIN_INLINE void assert_locked([[maybe_unused]] const Lock& lock) noexcept {
  if constexpr (debug && !elidable<Lock> && requires { lock.is_locked(); }) {
    GRAIN_ASSERT(lock.is_locked(), "a lock that must be held here is free");
  }
}

}  // namespace detail
}  // namespace grain
