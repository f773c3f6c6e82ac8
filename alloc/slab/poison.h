// Telling AddressSanitizer which bytes the program may touch.
//
// The library may have been built without the sanitizer, so it learns of it at run time, from the
// first sanitized caller. Such callers bypass the thread caches. Only the free blocks of a span are
// poisoned, then, and whatever leaves a span is cleared, so unsanitized callers can share the heap.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>

#if GRAIN_ASAN
#include <sanitizer/asan_interface.h>
#endif

namespace grain::detail::slab {

// Set before the first byte is poisoned, which a lock then orders before every later use of it.
struct sanitizer_hook {
  using function = void (*)(void* bytes, size_t size, bool usable) noexcept;
  atomic<function> mark;
};
extern sanitizer_hook the_sanitizer;

inline void poison(void* bytes, size_t size) noexcept {
  if (const auto mark = the_sanitizer.mark.load(relaxed)) mark(bytes, size, false);
}

inline void unpoison(void* bytes, size_t size) noexcept {
  if (const auto mark = the_sanitizer.mark.load(relaxed)) mark(bytes, size, true);
}

#if GRAIN_ASAN
inline void mark_for_asan(void* bytes, size_t size, bool usable) noexcept {
  (usable ? __asan_unpoison_memory_region : __asan_poison_memory_region)(bytes, size);
}
#endif

GRAIN_INLINE void announce_sanitizer() noexcept {
#if GRAIN_ASAN
  if (the_sanitizer.mark.load(relaxed) == nullptr) the_sanitizer.mark.store(mark_for_asan, relaxed);
#endif
}

}  // namespace grain::detail::slab
