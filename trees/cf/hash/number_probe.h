// Looking up a hash map's numeric key by a number of another type, which no key may equal.
#pragma once

#include <grain/lib/config.h>

#include <type_traits>

namespace grain::detail::cf {

template <class K>
struct number_probe {
  K key;
  bool is_exact;  // If not, the lookup finds nothing.
};

// A number, an enumerator, or a class that converts to one type of number.
template <class Q, class K>
concept number_for = std::is_arithmetic_v<K> && std::is_convertible_v<const Q&, K> &&
                     !std::is_pointer_v<std::decay_t<Q>> &&
                     requires(const Q& number, K key) {
  requires !std::is_class_v<decltype(+number)>;
  static_cast<decltype(+number)>(key);
};

template <class K, class Q>
GRAIN_INLINE number_probe<K> probe_for(const Q& given) noexcept {
  using number_type = decltype(+given);
  const number_type number = +given;
  if constexpr (std::is_floating_point_v<K>) {
    const auto key = static_cast<K>(number);
    if constexpr (std::is_floating_point_v<number_type>) {
      return {key, key == number || __builtin_isnan(number)};
    } else {
      return {key, true};  // `==` rounds an integer in the same way.
    }
  } else if constexpr (std::is_floating_point_v<number_type>) {
    constexpr size_t digits = std::is_same_v<K, bool> ? 1 : 8 * sizeof(K) - std::is_signed_v<K>;
    constexpr number_type end = 2 * static_cast<number_type>(+K{1} << (digits - 1));  // Exact.
    const bool fits = number >= (std::is_signed_v<K> ? -end : 0) && number < end;
    const K key = fits ? static_cast<K>(number) : K{};
    return {key, fits && static_cast<number_type>(key) == number};
  } else if constexpr (std::is_unsigned_v<K> && !std::is_same_v<K, bool> && std::is_integral_v<Q> &&
                       sizeof(Q) <= sizeof(K)) {
    return {static_cast<K>(number), true};  // -1 finds the key that insert(-1) made.
  } else {
    const auto key = static_cast<K>(number);
    return {key, static_cast<number_type>(key) == number && (+key > 0) == (number > 0)};
  }
}

}  // namespace grain::detail::cf
