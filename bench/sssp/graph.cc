#include "bench/sssp/graph.h"

#include <cmath>
#include <numeric>

#include "bench/support/error.h"
#include "bench/support/machine.h"
#include "bench/support/random.h"

namespace grain::bench {

graph::graph(uint32_t nodes, const std::vector<loose_arc>& arcs)
    : starts_(size_t{nodes} + 1), arcs_(arcs.size()) {
  for (const loose_arc& each : arcs) ++starts_[each.from];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  for (size_t i = arcs.size(); i-- != 0;) arcs_[--starts_[arcs[i].from]] = arcs[i].leads;
}

bool graph::fits(uint64_t nodes, uint64_t arcs) {
  return nodes <= max_count && arcs <= max_count && 32 * (nodes + arcs) <= available_bytes();
}

graph generate_graph(uint32_t nodes, uint64_t seed) {
  if (!graph::fits(nodes, 4 * uint64_t{nodes})) {
    throw error("a graph of " + std::to_string(nodes) + " nodes does not fit in memory");
  }
  const auto width = static_cast<uint32_t>(std::ceil(std::sqrt(nodes)));
  rng random(seed);
  std::vector<graph::loose_arc> arcs;
  arcs.reserve(4 * size_t{nodes});
  const auto add_street = [&](uint32_t a, uint32_t b) {
    const auto length = static_cast<uint32_t>(1 + random.below(10'000));
    arcs.push_back({a, {b, length}});
    arcs.push_back({b, {a, length}});
  };
  for (uint32_t node = 1; node < nodes; ++node) {
    if (node % width != 0 && (node < width || random.below(4) != 0)) add_street(node - 1, node);
    if (node >= width) add_street(node - width, node);
  }
  return {nodes, arcs};
}

}  // namespace grain::bench
