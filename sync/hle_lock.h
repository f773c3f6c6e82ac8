// tatas_lock with hardware lock elision.
//
// A CPU with HLE runs the critical section as a transaction and leaves the byte unwritten, so
// holders that touch different data run together. After a conflict it repeats the exchange for
// real. The holder itself always sees the lock as held. Other x86 CPUs ignore the two prefixes, and
// other architectures get the plain atomics.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/sync/tatas_lock.h>

namespace grain {

namespace detail {

struct elided_flag : plain_flag {
  static constexpr bool elides = true;
  static constexpr const char* not_held = "hle_lock: unlock of a free lock";

// Clang has no builtin for the prefixes, and sanitizers and checkers cannot see into assembly.
#if defined(__x86_64__) && !GRAIN_WATCHED && !GRAIN_ASAN
  static GRAIN_INLINE bool take(atomic<bool>& held) noexcept {
    bool was_held = true;
    __asm__ volatile("xacquire xchg{b %0, %1| %1, %0}"
                     : "+q"(was_held), "+m"(byte(held))
                     :
                     : "memory");
    if (was_held) [[unlikely]] {
      atomic_backend::relax();  // PAUSE aborts the transaction that the exchange began.
    }
    return !was_held;
  }

  static GRAIN_INLINE void give(atomic<bool>& held) noexcept {
    __asm__ volatile("xrelease mov{b %1, %0| %0, %1}" : "=m"(byte(held)) : "q"(false) : "memory");
  }

  static GRAIN_INLINE bool& byte(atomic<bool>& held) noexcept {
    return *const_cast<bool*>(held.address());
  }
#endif
};

}  // namespace detail

class hle_lock : public detail::flag_lock<detail::elided_flag> {};

}  // namespace grain
