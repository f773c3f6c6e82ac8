// Every change to one key, as a pair of choices.
#pragma once

#include <grain/lib/config.h>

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

}  // namespace grain::detail
