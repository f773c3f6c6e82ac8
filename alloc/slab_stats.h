// What a slab heap reports about itself.
#pragma once

#include <grain/lib/config.h>

namespace grain {

// In bytes; exact when no other thread is using the heap.
struct slab_stats {
  size_t in_use = 0;    // In blocks, each rounded up to its class. Includes thread caches.
  size_t resident = 0;  // In whole spans and large blocks, and free but not yet returned.
  size_t mapped = 0;    // Address space taken from the host, or the usable part of a region.
};

}  // namespace grain
