// The two ways of reading a container, so that one search serves both.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/racy.h>
#include <grain/trees/node/vector_search.h>

namespace grain::detail {

// A copy of a key or a value that may point at what its container owns says so by a member
// points_into(container_tag).
struct container_tag {};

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

// An optimistic reader's copy of a key, which may be used once the reader has validated. `Keys` is
// what a run has in place of a pointer to its keys, for a node that needs its own kind of copy.
template <class K, class Keys = void>
class key_snapshot {
 public:
  template <class Pointer>
  GRAIN_INLINE void load(Pointer from) noexcept {
    racy_load(key_, from);
  }
  [[nodiscard]] GRAIN_INLINE const K& get() noexcept { return key_.get(); }

 private:
  unchecked<K> key_;
};

}  // namespace grain::detail
