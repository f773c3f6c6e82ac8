// What an assignment or an erase asks of the value that is there.
//
// compare_exchange() is an assignment with a condition, so it compares the stored value itself and
// makes the new one straight from `desired`. It destroys nothing.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/common/change.h>

#include <concepts>

namespace grain::detail::cf {

template <class V>
struct if_equal {
  const V& expected;
};

template <class V>
GRAIN_INLINE bool admits(const if_equal<V>& condition, const V& value) noexcept {
  static_assert(std::equality_comparable<V>, "compare_exchange needs operator== on the value");
  return static_cast<bool>(value == condition.expected);
}

// The condition of erase_if().
template <class Predicate>
struct if_holds {
  Predicate predicate;
};

template <class Fn>
inline constexpr bool is_predicate = false;
template <class Predicate>
inline constexpr bool is_predicate<if_holds<Predicate>> = true;

template <class V>
GRAIN_INLINE bool admits(ignore_value, const V&) noexcept {
  return true;
}

}  // namespace grain::detail::cf
