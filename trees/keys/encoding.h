// Turning a key into bytes that memcmp orders as `<` orders the keys.
//
//     integers, enumerations   big-endian, with the sign bit flipped
//     float, double            the same, with all bits of a negative number flipped. The two zeros
//                              are one, and so are all NaNs, which come last
//     strings                  each 0x00 as 0x00 0xff, and then 0x00 0x00
//     pairs, tuples, arrays    their parts in turn
//
// No key's bytes begin another's, so parts can follow each other, and flipping every bit reverses
// their order. A sink has number(value, bytes) and, for keys of no fixed size, text(bytes_view).
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/bytes_view.h>

#include <limits>
#include <type_traits>
#include <utility>

#if __STDC_HOSTED__
#include <array>
#include <string>
#include <tuple>
#include <vector>
#endif

// Whether a std::string can be made over bytes that it does not own. See keys/string_key.h.
#if __STDC_HOSTED__ && defined(__GLIBCXX__) && _GLIBCXX_USE_CXX11_ABI
#define GRAIN_DETAIL_LENDS_STRINGS 1
#else
#define GRAIN_DETAIL_LENDS_STRINGS 0
#endif

namespace grain {
class bytes;
}

namespace grain::detail {

// Whether `<` on K is the order of bytes_view.
template <class K>
inline constexpr bool is_byte_string = std::is_same_v<K, bytes>;

#if __STDC_HOSTED__
template <class Alloc>
inline constexpr bool is_byte_string<std::basic_string<char, std::char_traits<char>, Alloc>> = true;
#endif

// What is known of a type's encoding.
struct encoding {
  static constexpr size_t unbounded = size_t{1} << 24;

  // The parts of a compound key, one after the other.
  constexpr encoding operator+(encoding next) const noexcept {
    return {exists && next.exists, static_cast<size_t>(min_of(size + next.size, unbounded)),
            has_enumeration || next.has_enumeration};
  }

  bool exists = false;
  size_t size = 0;
  bool has_enumeration = false;
};

// An enumeration may have an order of its own.
template <class T>
concept overloads_relation = (requires(const T& a) { operator<(a, a); }) ||
                             (requires(const T& a) { operator>(a, a); });
template <class T>
concept overloads_order = overloads_relation<T> || requires(const T& a) {
  operator<=>(a, a);
};

template <class T>
inline constexpr encoding encoding_of = [] {
  if constexpr (std::is_enum_v<T>) {
    return encoding{!overloads_order<T>, sizeof(T), true};
  } else if constexpr (std::is_floating_point_v<T>) {
    return encoding{std::numeric_limits<T>::is_iec559 && sizeof(T) <= 8, sizeof(T)};
  } else if constexpr (std::is_integral_v<T>) {
    return encoding{true, sizeof(T)};
  } else {
    return encoding{is_byte_string<T>, encoding::unbounded};
  }
}();

#ifdef __SIZEOF_INT128__
__extension__ using int128 = __int128;
__extension__ using uint128 = unsigned __int128;
template <>
inline constexpr encoding encoding_of<int128>{true, 16};
template <>
inline constexpr encoding encoding_of<uint128>{true, 16};
#endif

template <class A, class B>
inline constexpr encoding encoding_of<std::pair<A, B>> =
    encoding_of<std::remove_cvref_t<A>> + encoding_of<std::remove_cvref_t<B>>;

#if __STDC_HOSTED__
template <class... Parts>
inline constexpr encoding encoding_of<std::tuple<Parts...>> =
    (encoding{true} + ... + encoding_of<std::remove_cvref_t<Parts>>);
template <class T, size_t N>
inline constexpr encoding encoding_of<std::array<T, N>>{
    encoding_of<T>.exists,
    static_cast<size_t>(min_of(uint64_t{N} * encoding_of<T>.size, encoding::unbounded)),
    encoding_of<T>.has_enumeration};
template <>
inline constexpr encoding encoding_of<std::vector<unsigned char>>{true, encoding::unbounded};
template <>
inline constexpr encoding encoding_of<std::vector<std::byte>>{true, encoding::unbounded};
#endif

template <class T>
GRAIN_INLINE uint64_t ordinal_of_float(T number) noexcept {
  using bits = std::conditional_t<sizeof(T) == 4, uint32_t, uint64_t>;
  constexpr unsigned sign_place = 8 * sizeof(T) - 1;
  constexpr bits sign = bits{1} << sign_place;
  constexpr auto infinity = __builtin_bit_cast(bits, std::numeric_limits<T>::infinity());
  const auto all = __builtin_bit_cast(bits, number);
  const bits magnitude = all & ~sign;
  const bits negative = 0 - (all >> sign_place);
  return magnitude > infinity ? bits(~bits{0}) : bits(sign + ((magnitude ^ negative) - negative));
}

template <class Sink, class T>
GRAIN_INLINE void encode(Sink& sink, const T& key) noexcept {
  if constexpr (std::is_enum_v<T>) {
    encode(sink, static_cast<std::underlying_type_t<T>>(key));
  } else if constexpr (std::is_floating_point_v<T>) {
    sink.number(ordinal_of_float(key), sizeof(T));
  } else if constexpr (!std::is_class_v<T> && sizeof(T) == 16) {
    sink.number(static_cast<uint64_t>(key >> 64) ^ (T(-1) < T(0) ? uint64_t{1} << 63 : 0), 8);
    sink.number(static_cast<uint64_t>(key), 8);
  } else if constexpr (std::is_integral_v<T>) {
    constexpr uint64_t sign = std::is_signed_v<T> ? uint64_t{1} << (8 * sizeof(T) - 1) : 0;
    sink.number(static_cast<uint64_t>(key) + sign, sizeof(T));
  } else if constexpr (!requires { std::tuple_size<T>::value; }) {
    sink.text(bytes_view(key.data(), key.size()));
  } else if constexpr (requires { key.data(); }) {
#pragma GCC unroll 16
    for (const auto& part : key) encode(sink, part);
  } else {
    [&]<size_t... Part>(std::index_sequence<Part...>) GRAIN_INLINE_LAMBDA {
      using std::get;
      (encode(sink, get<Part>(key)), ...);
    }
    (std::make_index_sequence<std::tuple_size_v<T>>());
  }
}

}  // namespace grain::detail
