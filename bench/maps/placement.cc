#include "bench/maps/placement.h"

#include <grain/lib/host.h>

#include "bench/support/error.h"

namespace grain::bench {

placed_allocator parse_placement(const std::string& name) {
  if (name == "local") return placed_allocator::local();
  if (name == "follow") return placed_allocator::following();
  if (name == "interleave") return placed_allocator::interleaved();
  const unsigned nodes = grain_host_extent().node;
  for (unsigned node = 0; node < nodes; ++node) {
    if (name == "node:" + std::to_string(node)) return placed_allocator::on_node(node);
  }
  throw error("placement '" + name + "' is none of local, follow, interleave and node:0" +
              (nodes == 1 ? "" : " to node:" + std::to_string(nodes - 1)));
}

placed_allocator& chosen_placement() {
  static placed_allocator chosen;
  return chosen;
}

}  // namespace grain::bench
