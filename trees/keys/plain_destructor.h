// Which types can be destroyed anywhere, since that is known to run none of the user's code. The
// destructor of any other key or value may use its map, or change a call's arguments.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/keys/key_order.h>

#include <type_traits>
#include <utility>

#if __STDC_HOSTED__
#include <tuple>
#include <vector>
#endif

namespace grain::detail {

template <class T>
inline constexpr bool has_plain_destructor =
    std::is_trivially_destructible_v<T> || is_byte_string<std::remove_cv_t<T>>;

template <class... T>
inline constexpr bool have_plain_destructors = (has_plain_destructor<T> && ...);

template <class A, class B>
inline constexpr bool has_plain_destructor<std::pair<A, B>> = have_plain_destructors<A, B>;

#if __STDC_HOSTED__
template <class... Parts>
inline constexpr bool has_plain_destructor<std::tuple<Parts...>> = have_plain_destructors<Parts...>;
template <class T>
inline constexpr bool has_plain_destructor<std::vector<T>> = has_plain_destructor<T>;
#endif

// Whether a copy of a T's bytes is a T. Unlike being trivially copyable, that holds for a pair.
template <class T>
inline constexpr bool is_plain_bytes =
    std::is_trivially_copy_constructible_v<T>&& std::is_trivially_destructible_v<T>;

}  // namespace grain::detail
