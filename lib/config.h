// What every header assumes of the compiler, and what it can learn about the build.
#pragma once

#if __cplusplus < 202002L
// Unlike #error, a missing file stops the compiler, so this is the only message.
#include <grain needs C++20: compile with -std=c++20>
#endif

#include <cstddef>
#include <cstdint>

#if defined(__has_feature)
#define GRAIN_HAS_FEATURE(name) __has_feature(name)
#else
#define GRAIN_HAS_FEATURE(name) 0
#endif

#if defined(__SANITIZE_THREAD__) || GRAIN_HAS_FEATURE(thread_sanitizer)
#define GRAIN_TSAN 1
#else
#define GRAIN_TSAN 0
#endif

#if defined(__SANITIZE_ADDRESS__) || GRAIN_HAS_FEATURE(address_sanitizer)
#define GRAIN_ASAN 1
#else
#define GRAIN_ASAN 0
#endif

// Without optimization, under AddressSanitizer or in grain's own tests, forced inlining would only
// slow the compiler.
#if GRAIN_ASAN || !defined(__OPTIMIZE__) || defined(GRAIN_DETAIL_QUICK_BUILD)
#define GRAIN_INLINE_LAMBDA
#else
#define GRAIN_INLINE_LAMBDA __attribute__((always_inline))
#endif
#define GRAIN_INLINE GRAIN_INLINE_LAMBDA inline
#define GRAIN_NOINLINE __attribute__((noinline))
#define GRAIN_COLD __attribute__((noinline, cold))

// 1 when a tool watches every shared access, so that none may bypass the atomics.
#if GRAIN_TSAN || defined(GRAIN_ATOMIC_BACKEND)
#define GRAIN_WATCHED 1
#else
#define GRAIN_WATCHED 0
#endif

// Debug checks never change a type's layout: debug and release objects can be linked together.
#ifdef NDEBUG
#define GRAIN_DEBUG 0
#else
#define GRAIN_DEBUG 1
#endif

namespace grain {

using std::size_t;

namespace detail {

inline constexpr bool debug = GRAIN_DEBUG != 0;

// The unit of prefetching and of node alignment.
inline constexpr size_t cache_line = 64;

// How far apart two hot words must be. x86 fetches lines in pairs, and some AArch64 cores have
// 128-byte lines.
inline constexpr size_t false_sharing_range = 128;

// `unit` must be a power of two.
constexpr size_t round_up(size_t n, size_t unit) noexcept { return (n + unit - 1) & ~(unit - 1); }

// <algorithm> is not freestanding.
constexpr uint64_t min_of(uint64_t a, uint64_t b) noexcept { return a < b ? a : b; }
constexpr uint64_t max_of(uint64_t a, uint64_t b) noexcept { return a < b ? b : a; }

}  // namespace detail
}  // namespace grain
