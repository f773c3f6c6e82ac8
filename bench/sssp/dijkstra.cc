#include "bench/sssp/dijkstra.h"

#include <chrono>
#include <queue>

namespace grain::bench {

std::string search_result::summary() const {
  uint64_t reached = 0;
  __uint128_t sum = 0;
  for (const uint64_t distance : distances) {
    if (distance == unreached) continue;
    ++reached;
    sum += distance;
  }
  std::string digits;
  for (; sum != 0 || digits.empty(); sum /= 10) digits.insert(0, 1, char('0' + sum % 10));
  return "reached " + std::to_string(reached) + " sum " + digits + " last " +
         (distances.back() == unreached ? "unreachable" : std::to_string(distances.back()));
}

search_result sequential_dijkstra(const graph& roads, uint32_t source) {
  struct visit {
    bool operator<(const visit& other) const { return distance > other.distance; }

    uint64_t distance;
    uint32_t node;
  };
  search_result result{std::vector(roads.nodes(), search_result::unreached)};
  const auto start = std::chrono::steady_clock::now();
  std::priority_queue<visit> queue;
  result.distances[source] = 0;
  for (queue.push({0, source}); !queue.empty();) {
    const auto [distance, node] = queue.top();
    queue.pop();
    if (distance > result.distances[node]) continue;
    ++result.expansions;
    for (const graph::arc& arc : roads.arcs_from(node)) {
      const uint64_t offer = distance + arc.weight;
      if (offer >= result.distances[arc.to]) continue;
      result.distances[arc.to] = offer;
      queue.push({offer, arc.to});
    }
  }
  result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  return result;
}

}  // namespace grain::bench
