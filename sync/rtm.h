// Intel's restricted transactional memory: the instructions under rtm_lock. Not public.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>

namespace grain::detail {

// What XBEGIN leaves in EAX. An abort with no bit set is an interrupt, a fault, a forbidden
// instruction, or microcode that has turned transactions off.
struct rtm_status {
  static constexpr unsigned started = ~0U;
  static constexpr unsigned requested = 1U << 0;  // By XABORT, whose code is in the top byte.
  static constexpr unsigned may_retry = 1U << 1;
  static constexpr unsigned conflict = 1U << 2;
  static constexpr unsigned capacity = 1U << 3;

  static constexpr unsigned of_request(uint8_t code) noexcept {
    return unsigned{code} << 24 | requested;
  }
  static constexpr bool is_request(unsigned status, uint8_t code) noexcept {
    return (status & of_request(0xff)) == of_request(code);
  }
};

// Reads CPUID leaf 7: RTM is EBX bit 11, and EDX bit 11 says that it always aborts.
constexpr bool rtm_is_usable(unsigned ebx, unsigned edx) noexcept {
  return ((ebx & ~edx) >> 11 & 1) != 0;
}

// All that this file keeps for the process. Threads that race to fill it in agree.
struct rtm_support {
  enum answer : uint8_t { missing, present, unknown };
  atomic<answer> known{answer::unknown};
};
extern rtm_support the_rtm_support;

// Asks the CPU, and remembers.
bool detect_rtm() noexcept;

// Assembly needs no -mrtm. Sanitizers and checkers cannot follow a transaction, so they get none.
#if defined(__x86_64__) && !GRAIN_WATCHED && !GRAIN_ASAN

struct cpu_transactions {
  static GRAIN_INLINE bool available() noexcept {
    const auto known = the_rtm_support.known.load(relaxed);
    if (known == rtm_support::answer::missing) return false;
    return known == rtm_support::answer::present || detect_rtm();
  }

  // The rest may be called only if available().

  // Returns `started`, and after an abort returns again, with the cause.
  static GRAIN_INLINE unsigned begin() noexcept {
    unsigned status = rtm_status::started;
    __asm__ volatile("xbegin .Lgrain_abort%=\n.Lgrain_abort%=:" : "+a"(status) : : "memory");
    return status;
  }

  static GRAIN_INLINE void commit() noexcept { __asm__ volatile("xend" ::: "memory"); }

  // Rolls back to the outermost begin(). Outside a transaction it does nothing.
  template <uint8_t Code>
  static GRAIN_INLINE void abort() noexcept {
    __asm__ volatile("xabort %0" : : "i"(Code) : "memory");
  }

  static GRAIN_INLINE bool active() noexcept {
    bool inside = false;
    __asm__ volatile("xtest\n\tsetnz %0" : "=q"(inside) : : "cc", "memory");
    return inside;
  }
};

#else

struct cpu_transactions {
  static constexpr bool available() noexcept { return false; }
  static constexpr unsigned begin() noexcept { return 0; }
  static constexpr void commit() noexcept {}
  template <uint8_t Code>
  static constexpr void abort() noexcept {}
  static constexpr bool active() noexcept { return false; }
};

#endif

}  // namespace grain::detail
