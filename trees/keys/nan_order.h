// `<` with a place for NaN, which otherwise is equivalent to every number and so breaks the order.
//
// All NaNs are one key, after infinity. The two zeros stay one key. The same holds for the parts of
// a pair, a tuple or an array.
#pragma once

#include <grain/lib/config.h>

#include <type_traits>
#include <utility>

#if __STDC_HOSTED__
#include <array>
#include <tuple>
#endif

namespace grain::detail {

// Whether a T is a floating-point number, or is compared part by part and has one.
template <class T>
inline constexpr bool may_hold_nan = std::is_floating_point_v<T>;
template <class A, class B>
inline constexpr bool may_hold_nan<std::pair<A, B>> =
    may_hold_nan<std::remove_cvref_t<A>> || may_hold_nan<std::remove_cvref_t<B>>;

#if __STDC_HOSTED__
template <class... Parts>
inline constexpr bool may_hold_nan<std::tuple<Parts...>> =
    (may_hold_nan<std::remove_cvref_t<Parts>> || ...);
template <class T, size_t N>
inline constexpr bool may_hold_nan<std::array<T, N>> = may_hold_nan<T>;
#endif

template <class T>
concept has_parts = requires {
  std::tuple_size<T>::value;
};

// Whether nan_less() takes an A and a B, and `<` would not do.
template <class A, class B>
concept needs_nan_order = (may_hold_nan<A> || may_hold_nan<B>)&&((std::is_arithmetic_v<A> &&
                                                                  std::is_arithmetic_v<B>) ||
                                                                 (has_parts<A> && has_parts<B>));

template <size_t Part = 0, class A, class B>
GRAIN_INLINE constexpr bool nan_less(const A& a, const B& b) {
  if constexpr (!needs_nan_order<A, B>) {
    return a < b;
  } else if constexpr (std::is_arithmetic_v<A>) {
    using both = std::common_type_t<A, B>;
    const auto first = static_cast<both>(a);
    return (unsigned{!(first >= static_cast<both>(b))} & unsigned{!__builtin_isnan(first)}) != 0;
  } else if constexpr (Part == std::tuple_size_v<A>) {
    return false;
  } else {
    using std::get;
    return nan_less(get<Part>(a), get<Part>(b)) ||
           (!nan_less(get<Part>(b), get<Part>(a)) && nan_less<Part + 1>(a, b));
  }
}

}  // namespace grain::detail
