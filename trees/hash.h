// The default hash function, for numbers, enumerations, pointers, byte strings and, in a hosted
// program, whatever has a std::hash. It is transparent: equal integers hash alike whatever their
// types, and so do equal strings, a `const char*` among them. So do the two zeros, and all NaNs.
//
// Every bit of the key and of the seed affects every bit of the result. It is not cryptographic,
// and its values may change between releases.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/bytes_view.h>

#include <type_traits>

#if __STDC_HOSTED__
#include <functional>
#endif

namespace grain {

class hash {
 public:
  using is_transparent = void;

  constexpr hash() noexcept : hash(0) {}
  // Give a random seed where the keys come from outside the program.
  constexpr explicit hash(uint64_t seed) noexcept : salt_(mix(seed + 0x9e37'79b9'7f4a'7c15)) {}

  // No two keys of up to 64 bits have the same hash.
  template <class T>
  requires std::is_integral_v<T> || std::is_enum_v<T>
  constexpr uint64_t operator()(T key) const noexcept {
    if constexpr (sizeof(T) > sizeof(uint64_t)) {
      return mix((*this)(static_cast<uint64_t>(key)) ^ static_cast<uint64_t>(key >> 64));
    } else {
      return mix(static_cast<uint64_t>(key) ^ salt_);
    }
  }

  template <class T>
  requires std::is_floating_point_v<T>
  constexpr uint64_t operator()(T key) const noexcept {
    if (__builtin_isnan(key)) return (*this)(UINT64_MAX);
    return (*this)(key == 0 ? 0 : __builtin_bit_cast(uint64_t, static_cast<double>(key)));
  }

  template <class T>
  requires(!std::is_convertible_v<T*, const char*>) uint64_t operator()(T* key) const noexcept {
    return (*this)(reinterpret_cast<uintptr_t>(key));
  }

  uint64_t operator()(bytes_view key) const noexcept {
    const size_t size = key.size();
    const auto load = [&]<class Word>(Word word, size_t offset) -> uint64_t {
      __builtin_memcpy(&word, key.data() + offset, sizeof(word));
      return word;
    };
    uint64_t state = mix(salt_ + size);
    if (size >= 8) {
      for (size_t at = 0; at + 8 < size; at += 8) state = mix(state ^ load(uint64_t{}, at));
      return mix(state ^ load(uint64_t{}, size - 8));
    }
    if (size >= 4) return mix(state ^ load(uint32_t{}, 0) ^ load(uint32_t{}, size - 4) << 32);
    for (size_t at = 0; at < size; ++at) state ^= load(uint8_t{}, at) << 8 * at;
    return mix(state);
  }

#if __STDC_HOSTED__
  template <class T>
  requires(std::is_class_v<T> && !std::is_convertible_v<const T&, bytes_view> &&
           std::is_default_constructible_v<std::hash<T>>) uint64_t
  operator()(const T& key) const noexcept {
    return (*this)(std::hash<T>()(key));
  }
#endif

 private:
  // A bijection, with the constants of SplitMix64's finalizer.
  static constexpr uint64_t mix(uint64_t x) noexcept {
    x = (x ^ x >> 30) * 0xbf58'476d'1ce4'e5b9;
    x = (x ^ x >> 27) * 0x94d0'49bb'1331'11eb;
    return x ^ x >> 31;
  }

  uint64_t salt_;
};

}  // namespace grain
