// The standard key orders. Both are transparent: a lookup may use any type that compares with the
// key. With either, integer keys get vector search and byte-string keys get prefix search.
#pragma once

#include <grain/lib/config.h>

#include <type_traits>
#include <utility>

namespace grain {

struct less {
  using is_transparent = void;

  template <class A, class B>
  constexpr auto operator()(const A& a, const B& b) const -> decltype(static_cast<bool>(a < b)) {
    if constexpr (std::is_pointer_v<A> && std::is_pointer_v<B>) {
      // `<` does not order pointers to unrelated objects.
      return reinterpret_cast<uintptr_t>(a) < reinterpret_cast<uintptr_t>(b);
    } else if constexpr (std::is_integral_v<A> && std::is_integral_v<B> &&
                         std::is_signed_v<A> != std::is_signed_v<B>) {
      return std::cmp_less(+a, +b);  // `<` would make a negative number large.
    } else {
      return static_cast<bool>(a < b);
    }
  }
};

struct greater {
  using is_transparent = void;

  template <class A, class B>
  constexpr auto operator()(const A& a, const B& b) const -> decltype(less{}(b, a)) {
    return less{}(b, a);
  }
};

}  // namespace grain
