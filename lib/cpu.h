// What the CPU offers: vector instructions, chosen at run time, and prefetching.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>

// Vector loads bypass the atomics, so a watched build does without them. So does a build that may
// not touch the vector registers.
#if defined(__x86_64__) && defined(__SSE2__) && !GRAIN_WATCHED
#define GRAIN_X86_VECTORS 1
#else
#define GRAIN_X86_VECTORS 0
#endif

namespace grain::detail {

enum class vector_level : uint8_t { unknown, none, avx2, avx512 };

// The best level that both the CPU and the operating system support.
vector_level detect_vector_level() noexcept;

// The level in use. Threads that race to detect it store the same answer. Tests lower it.
extern atomic<vector_level> vector_level_in_use;

// Starts loading bytes `From` up to `To` of an object. The address need not be valid.
template <size_t From, size_t To>
GRAIN_INLINE void prefetch(const void* object) noexcept {
  if constexpr (From < To) {
    __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(object) + From));
    prefetch<From + cache_line, To>(object);
  }
}

}  // namespace grain::detail
