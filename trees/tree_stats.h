// The shape of a contention adapting tree.
#pragma once

#include <grain/lib/config.h>

namespace grain {

struct tree_stats {
  size_t base_nodes = 1;
  size_t route_depth = 0;  // Route nodes on the longest way to a base.
  uint64_t splits = 0;     // Since construction, as is `joins`.
  uint64_t joins = 0;
};

}  // namespace grain
