// Measures memory as the kernel sees it, so that every allocator's overhead counts.
#pragma once

#include <cstdint>

#include "bench/maps/contestant.h"

namespace grain::bench {

struct footprint {
  const contestant* map = nullptr;
  uint64_t items = 0;
  double random = 0;  // bytes per item after inserts in this order
  double ascending = 0;
  uint64_t empty_allocates = 0;  // bytes, beyond the object itself
};

// Takes each figure in a child process. With `items` 0, it suits their number to the map. `trim`
// makes malloc give back the pages that it does not use.
footprint measure_footprint(const contestant& map, uint64_t items, uint64_t seed, void (*trim)());

// A map that holds a random half of a key set.
struct key_footprint {
  const contestant* map = nullptr;
  key_set set = key_set::integers;
  uint64_t keys = 0;
  double per_item = 0;  // bytes, with whatever the map's copies of the keys allocate

  [[nodiscard]] uint64_t items() const { return (keys + 1) / 2; }
};

// Sets `result.per_item`, in a child process. `isolate` makes malloc take new pages from then on:
// blocks that fell into the gaps between the listed keys would otherwise seem to cost nothing.
void measure_key_footprint(key_footprint& result, const key_list& keys, uint64_t seed,
                           void (*trim)(), void (*isolate)());

}  // namespace grain::bench
