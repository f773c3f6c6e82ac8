// Copying trivially copyable data that optimistic readers may be reading at the same moment.
//
// Each word moves with a relaxed atomic, and a sequence lock tells the reader afterwards whether
// the copy is whole. Copies of several words use memmove, which no reader can tell from that; in a
// watched build they too go word by word.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>

#include <new>
#include <type_traits>

namespace grain::detail {

template <class T>
using word_of =
    std::conditional_t<alignof(T) >= sizeof(uintptr_t), uintptr_t,
                       std::conditional_t<alignof(T) == 4, uint32_t,
                                          std::conditional_t<alignof(T) == 2, uint16_t, uint8_t>>>;

// Room for a T. It may hold a torn one, so get() is only for after validation.
template <class T>
struct unchecked {
  [[nodiscard]] T& get() noexcept { return *std::launder(reinterpret_cast<T*>(bytes)); }

  alignas(T) unsigned char bytes[sizeof(T)];
};

template <class T>
GRAIN_INLINE void racy_load(unchecked<T>& to, const T* from) noexcept {
  using word = word_of<T>;
  if constexpr (GRAIN_WATCHED || sizeof(T) == sizeof(word)) {
    for (size_t i = 0; i < sizeof(T) / sizeof(word); ++i) {
      const word value =
          atomic_backend::load<memory_order::relaxed>(reinterpret_cast<const word*>(from) + i);
      __builtin_memcpy(to.bytes + i * sizeof(word), &value, sizeof(word));
    }
  } else {
    __builtin_memcpy(to.bytes, from, sizeof(T));
  }
}

// For a type of which every bit pattern is a value.
template <class T>
GRAIN_INLINE T racy_value(const T* from) noexcept {
  unchecked<T> copy;
  racy_load(copy, from);
  return __builtin_bit_cast(T, copy);
}

// The caller is the only writer of `to`, and nobody writes `from`. The ranges may overlap.
template <class T>
GRAIN_INLINE void racy_move(T* to, const T* from, size_t count) noexcept {
  using word = word_of<T>;
  if (!GRAIN_WATCHED && !(sizeof(T) == sizeof(word) && __builtin_constant_p(count) && count == 1)) {
    __builtin_memmove(static_cast<void*>(to), from, count * sizeof(T));
    return;
  }
  const size_t words = count * (sizeof(T) / sizeof(word));
  const bool upwards = reinterpret_cast<uintptr_t>(to) < reinterpret_cast<uintptr_t>(from);
  for (size_t n = 0; n < words; ++n) {
    const size_t i = upwards ? n : words - 1 - n;
    word value;
    __builtin_memcpy(&value, reinterpret_cast<const word*>(from) + i, sizeof(word));
    atomic_backend::store<memory_order::relaxed>(reinterpret_cast<word*>(to) + i, value);
  }
}

}  // namespace grain::detail
