// The state of a contention-friendly map's structure.
#pragma once

#include <grain/lib/config.h>

namespace grain {

struct cf_shape {
  size_t items = 0;
  size_t dead_nodes = 0;  // Erased, and still linked.
  size_t depth = 0;       // No lookup looks at more nodes.
  size_t levels = 0;      // Of the skip list's index.
  size_t buckets = 0;     // Of the hash table.
  size_t retired = 0;     // Unlinked, and not yet freed.
  // Since construction: rotations, removals, raisings, dropped levels and resizes.
  uint64_t adaptations = 0;
};

}  // namespace grain
