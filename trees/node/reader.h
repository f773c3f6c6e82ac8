// The two ways of reading a container, so that one search serves both.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/node/vector_search.h>

namespace grain::detail {

// Nobody is writing.
template <class Isa = scalar_isa>
struct stable_reader {
  using isa = Isa;
  static constexpr bool optimistic = false;

  static constexpr bool valid() noexcept { return true; }

  template <class Other>
  static constexpr stable_reader<Other> on(Other) noexcept {
    return {};
  }
};

// A writer may be at work. What was loaded may be used only once valid() has passed after the load.
// Once it has failed it always fails.
template <class Lock, class Isa = scalar_isa>
struct optimistic_reader {
  using isa = Isa;
  static constexpr bool optimistic = true;

  [[nodiscard]] GRAIN_INLINE bool valid() const noexcept { return lock->validate(seen); }

  template <class Other>
  [[nodiscard]] GRAIN_INLINE optimistic_reader<Lock, Other> on(Other) const noexcept {
    return {lock, seen};
  }

  const Lock* lock;
  typename Lock::version seen;
};

}  // namespace grain::detail
