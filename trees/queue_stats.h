// The state of a ca_queue.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/tree_stats.h>

namespace grain {

struct queue_stats {
  tree_stats tree;        // The shared part's shape.
  size_t batching = 0;    // CPUs whose pops take batches.
  size_t buffering = 0;   // CPUs whose pushes are buffered.
  size_t held_items = 0;  // Items in batches and push buffers.
};

}  // namespace grain
