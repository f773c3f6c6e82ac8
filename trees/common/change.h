// Every change to one key, as a pair of choices.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/status.h>
#include <grain/trees/seq/slots.h>

#include <concepts>

namespace grain::detail {

// What a change does with a key that is absent, and with one that is present.
enum class if_absent { refuse, insert };
enum class if_present {
  refuse,
  assign,
  erase,  // After fn(V&), which may move from the value.
  call,   // Returns fn(V&).
};

struct ignore_value {
  template <class V>
  void operator()(V&) const noexcept {}
};

// The `fn` of if_present::call for update() and upsert(), from the user's.
template <class V, class Fn>
GRAIN_INLINE auto updater(Fn& fn) noexcept {
  static_assert(
      requires(V & value) { fn(value); }, "an update needs a function that takes (V&)");
  return [&fn](V& value) { return (void)fn(value), status::ok; };
}

// The same for compare_exchange(). It calls replacing(V&) just before it stores `desired`.
template <class V, class Replacing = ignore_value>
GRAIN_INLINE auto exchanger(const V& expected, const V& desired,
                            Replacing replacing = {}) noexcept {
  static_assert(std::equality_comparable<V>, "compare_exchange needs operator== on the value");
  return [&expected, &desired, replacing](V& value) {
    if (!(value == expected)) return status::mismatch;
    replacing(value);
    overwrite<false>(__builtin_addressof(value), desired);
    return status::ok;
  };
}

}  // namespace grain::detail
