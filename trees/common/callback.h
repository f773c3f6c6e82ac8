// Users' callbacks, which return nothing, or false to stop.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/keys/string_key.h>

#include <type_traits>

namespace grain::detail {

template <class Fn, class... Args>
GRAIN_INLINE bool keeps_going(Fn& fn, Args&... args) noexcept {
  using result = std::invoke_result_t<Fn&, Args&...>;
  static_assert(std::is_void_v<result> || std::is_same_v<std::remove_cvref_t<result>, bool>,
                "a callback returns void, or bool with false to stop");
  if constexpr (std::is_void_v<result>) {
    fn(args...);
    return true;
  } else {
    return fn(args...);
  }
}

// A map's scan callback, as a function that always returns whether to go on.
template <class K, class V, class Fn>
GRAIN_INLINE auto item_visitor(Fn& fn) noexcept {
  static_assert(std::is_invocable_v<Fn&, const K&, const V&>,
                "a map's scan needs a function that takes (const K&, const V&)");
  return [&fn, object_of = key_buffer<K>()](const auto& key, const V& value) mutable {
    return keeps_going(fn, object_of(key), value);
  };
}

// The same for a set, whose callback takes no value.
template <class K, class Fn>
GRAIN_INLINE auto key_visitor(Fn& fn) noexcept {
  static_assert(std::is_invocable_v<Fn&, const K&>,
                "a set's scan needs a function that takes (const K&)");
  return [&fn](const K& key, const auto&) { return keeps_going(fn, key); };
}

// The function of visit(), whose result is ignored.
template <class V, class Fn>
GRAIN_INLINE auto value_visitor(Fn& fn) noexcept {
  static_assert(std::is_invocable_v<Fn&, const V&>, "visit needs a function that takes (const V&)");
  return [&fn](const V& value) { (void)fn(value); };
}

// The predicate of erase_if().
template <class V, class Fn>
GRAIN_INLINE auto value_predicate(Fn& fn) noexcept {
  static_assert(
      requires(const V& value) { static_cast<bool>(fn(value)); },
      "erase_if needs a function that takes (const V&) and returns bool");
  return [&fn](const V& value) { return static_cast<bool>(fn(value)); };
}

// The function of a map's find_many(), whose result is ignored.
template <class V, class Fn>
GRAIN_INLINE auto found_visitor(Fn& fn) noexcept {
  static_assert(std::is_invocable_v<Fn&, size_t, const V&>,
                "a map's find_many needs a function that takes (size_t index, const V&)");
  return [&fn](size_t index, const V& value) { (void)fn(index, value); };
}

}  // namespace grain::detail
