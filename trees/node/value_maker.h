// A value that is made only once its place is certain, so that a call which fails has not taken
// its arguments.
//
// Where a `const V&` is copied into a node, a value maker may stand instead: produce() serves both.
#pragma once

#include <grain/lib/config.h>

#include <type_traits>
#include <utility>

namespace grain::detail {

// The caller's rvalue.
template <class V>
struct moved_value {
  using made_type = V;

  GRAIN_INLINE V operator()() const noexcept { return V(std::move(*from)); }

  V* from;
};

// The result of make(), which may move from what it refers to. Call it once.
template <class V, class Make>
struct made_value {
  using made_type = V;

  GRAIN_INLINE V operator()() const noexcept { return make(); }

  Make make;
};

template <class Source>
inline constexpr bool is_value_maker = false;
template <class V>
inline constexpr bool is_value_maker<moved_value<V>> = true;
template <class V, class Make>
inline constexpr bool is_value_maker<made_value<V, Make>> = true;

// What to construct a value from.
template <class Source>
GRAIN_INLINE decltype(auto) produce(const Source& source) noexcept {
  if constexpr (is_value_maker<Source>) {
    return source();
  } else {
    return source;
  }
}

// Whether a move is no different from a copy.
template <class V>
inline constexpr bool moves_by_copy =
    std::is_trivially_copyable_v<V>&& std::is_copy_constructible_v<V>;

// The source for an rvalue: the value itself, if that shares the code of a copy.
template <class V>
GRAIN_INLINE decltype(auto) moving(V& value) noexcept {
  if constexpr (moves_by_copy<V>) {
    return std::as_const(value);
  } else {
    return moved_value<V>{__builtin_addressof(value)};
  }
}

// The source for emplace(). It refers to the arguments.
template <class V, class... Args>
GRAIN_INLINE decltype(auto) making(Args&&... args) noexcept {
  if constexpr (sizeof...(Args) == 1 && (std::is_same_v<Args, V> && ...)) {
    return moving(args...);
  } else {
    constexpr bool constructs = std::is_constructible_v<V, Args...>;
    static_assert(
        constructs || (std::is_aggregate_v<V> && requires { V{std::forward<Args>(args)...}; }),
        "emplace needs the arguments of one of the value's constructors");
    auto make = [&args...]() noexcept {
      if constexpr (constructs) {
        return V(std::forward<Args>(args)...);
      } else {
        return V{std::forward<Args>(args)...};
      }
    };
    return made_value<V, decltype(make)>{make};
  }
}

}  // namespace grain::detail
