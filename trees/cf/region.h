// A part of a structure that one thread can maintain by itself. See divided.h.
#pragma once

#include <grain/lib/config.h>
#include <grain/sync/tatas_lock.h>

namespace grain::detail::cf {

// What some maintenance did, until the structure absorbs it.
struct tally {
  uint64_t removals = 0;
  uint64_t adaptations = 0;
  size_t rungs = 0;      // Index items made less those retired. It may wrap round.
  bool starved = false;  // Something could not be allocated.
};

template <class Bookmark>
struct alignas(false_sharing_range) region {
  tatas_lock lock;
  Bookmark place{};  // Where the open pass goes on.
  tally done;
};

// In place of a region's number.
inline constexpr size_t in_crown = SIZE_MAX;

}  // namespace grain::detail::cf
