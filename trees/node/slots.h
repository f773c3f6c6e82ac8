// Room for N objects, whose owner knows which of them are alive.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/cpu.h>
#include <grain/lib/racy.h>
#include <grain/trees/entry.h>
#include <grain/trees/keys/plain_destructor.h>
#include <grain/trees/node/value_maker.h>

#include <new>
#include <type_traits>
#include <utility>

namespace grain::detail {

// Builds a copy at `to`. `Racy` says that optimistic readers may be looking.
template <bool Racy, class T>
GRAIN_INLINE void construct_copy(T* to, const T& from) noexcept {
  if constexpr (std::is_same_v<T, no_value>) {
    return;
  } else if constexpr (Racy) {
    racy_move(to, __builtin_addressof(from), 1);
  } else {
    ::new (static_cast<void*>(to)) T(from);
  }
}

// Replaces the live object at `to`.
template <bool Racy, class T>
GRAIN_INLINE void overwrite(T* to, const T& from) noexcept {
  if constexpr (!Racy && !std::is_same_v<T, no_value> && std::is_copy_assignable_v<T>) {
    *to = from;
  } else {
    if constexpr (!std::is_trivially_destructible_v<T>) to->~T();
    construct_copy<Racy>(to, from);
  }
}

// The same two from a value maker.

template <bool Racy, class T, class Maker>
requires is_value_maker<Maker> GRAIN_INLINE void construct_copy(T* to, const Maker& make) noexcept {
  if constexpr (Racy || std::is_same_v<T, no_value>) {
    construct_copy<Racy>(to, make());
  } else {
    ::new (static_cast<void*>(to)) T(make());
  }
}

template <bool Racy, class T, class Maker>
requires is_value_maker<Maker> GRAIN_INLINE void overwrite(T* to, const Maker& make) noexcept {
  if constexpr (!std::is_trivially_destructible_v<T>) to->~T();
  construct_copy<Racy>(to, make);
}

// Element `i` of an array of values, which in a set has no elements.
template <class T>
GRAIN_INLINE T* element(T* values, size_t i) noexcept {
  return std::is_same_v<std::remove_const_t<T>, no_value> ? values : values + i;
}

// Starts taking the lines of slots `first` to `last`, among N of `Size` bytes, for writing. How
// many there are could not be predicted, so for a short array this has no branch and takes the last
// one several times.
template <size_t Size, size_t N>
GRAIN_INLINE void claim_slots(const void* array, size_t first, size_t last) noexcept {
  if constexpr (Size != 0 && Size <= cache_line) {
    constexpr size_t per_line = cache_line / Size;
    const auto claim = [&](size_t i) GRAIN_INLINE_LAMBDA {
      prefetch_to_write(static_cast<const char*>(array) + i * Size);
    };
    if constexpr (Size * N <= 6 * cache_line) {
#pragma GCC unroll 8
      for (size_t n = 0; n < N + per_line; n += per_line) claim(min_of(first + n, last));
    } else {
      for (size_t i = first; i <= last; i += per_line) claim(i);
    }
  }
}

template <class T>
GRAIN_INLINE void destroy_slots([[maybe_unused]] T* first, [[maybe_unused]] size_t count) noexcept {
  if constexpr (!std::is_trivially_destructible_v<T>) {
    for (size_t i = 0; i < count; ++i) first[i].~T();
  }
}

// Moves `count` objects to dead slots, and ends them where they were. `down` says that the new
// slots come first, in case the two ranges overlap.
template <bool Racy, class T>
GRAIN_INLINE void relocate_slots(T* to, T* from, size_t count, bool down) noexcept {
  if constexpr (std::is_same_v<T, no_value>) {
    return;
  } else if constexpr (Racy) {
    racy_move(to, from, count);
  } else if constexpr (std::is_trivially_copyable_v<T> || is_plain_bytes<T>) {
    __builtin_memmove(static_cast<void*>(to), from, count * sizeof(T));
  } else {
    for (size_t n = 0; n < count; ++n) {
      const size_t i = down ? n : count - 1 - n;
      ::new (static_cast<void*>(to + i)) T(std::move(from[i]));
      destroy_slots(from + i, 1);
    }
  }
}

// For a new node.
template <bool Racy, class T>
GRAIN_INLINE void copy_slots(T* to, const T* from, size_t count) noexcept {
  if constexpr (std::is_same_v<T, no_value>) {
    return;
  } else if constexpr (is_plain_bytes<T>) {
    __builtin_memcpy(static_cast<void*>(to), from, count * sizeof(T));
  } else {
    for (size_t i = 0; i < count; ++i) construct_copy<Racy>(to + i, from[i]);
  }
}

template <class T, size_t N, bool Racy>
class slots {
 public:
  slots() noexcept {}
  ~slots() {}
  slots(const slots&) = delete;
  slots& operator=(const slots&) = delete;

  GRAIN_INLINE T* at(size_t i) noexcept { return items_ + i; }
  [[nodiscard]] GRAIN_INLINE const T* at(size_t i) const noexcept { return items_ + i; }

  GRAIN_INLINE void construct(size_t i, const auto& item) noexcept {
    construct_copy<Racy>(at(i), item);
  }

  void destroy(size_t first, size_t count) noexcept { destroy_slots(at(first), count); }

  // Moves `count` objects to dead slots here from `source`, which may be this, and ends them there.
  void relocate(size_t to, slots& source, size_t from, size_t count) noexcept {
    relocate_slots<Racy>(at(to), source.at(from), count, to < from);
  }

  // For a new node. A short array of plain bytes goes faster whole, with no call and no branch.
  GRAIN_INLINE void copy_from(const slots& source, size_t count) noexcept {
    copy_slots<Racy>(at(0), source.at(0), is_plain_bytes<T> && N * sizeof(T) <= 256 ? N : count);
  }

  GRAIN_INLINE void claim(size_t first, size_t last) const noexcept {
    claim_slots<sizeof(T), N>(items_, first, last);
  }

 private:
  union {
    T items_[N];
  };
};

template <size_t N, bool Racy>
class slots<no_value, N, Racy> {
 public:
  static no_value* at(size_t) noexcept { return &only; }
  static void construct(size_t, const auto&) noexcept {}
  static void destroy(size_t, size_t) noexcept {}
  static void claim(size_t, size_t) noexcept {}
  static void copy_from(const slots&, size_t) noexcept {}
  static void relocate(size_t, slots&, size_t, size_t) noexcept {}

 private:
  static constinit inline no_value only;
};

}  // namespace grain::detail
