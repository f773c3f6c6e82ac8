// One item of a map, copied out of it.
#pragma once

#include <grain/lib/config.h>

namespace grain {

template <class K, class V>
struct entry {
  K key;
  V value;

  friend bool operator==(const entry&, const entry&) = default;
};

// The value type inside a set. It takes no room, and is never read or written.
struct no_value {
  friend constexpr bool operator==(no_value, no_value) noexcept = default;
};

}  // namespace grain
