// Dijkstra's algorithm, on one thread and on many.
#pragma once

#include <atomic>
#include <cstdint>
#include <string>
#include <thread>
#include <vector>

#include "bench/sssp/graph.h"
#include "bench/support/timed_run.h"

namespace grain::bench {

struct search_result {
  static constexpr uint64_t unreached = UINT64_MAX;

  // "reached R sum S last D": the nodes reached, the sum of their distances, and the last node's.
  [[nodiscard]] std::string summary() const;

  std::vector<uint64_t> distances;
  uint64_t expansions = 0;  // How often a node's arcs were followed. Once for each is the least.
  double seconds = 0;
};

// With a std::priority_queue, and no atomics.
search_result sequential_dijkstra(const graph& roads, uint32_t source);

// A node is expanded again whenever its distance falls, so any order of pops gives the right
// distances. `Queue` is an adapter of bench/queue/enter.h.
template <class Queue>
search_result parallel_dijkstra(const graph& roads, uint32_t source, unsigned threads) {
  search_result result{std::vector(roads.nodes(), search_result::unreached)};
  uint64_t* const distances = result.distances.data();
  Queue queue;
  distances[source] = 0;
  queue.push(0, source);

  const auto drain = [&roads, &queue, distances] {
    constexpr auto unordered = std::memory_order_relaxed;  // The queue orders what must be.
    uint64_t expansions = 0;
    uint64_t distance = 0;
    for (uint32_t node = 0; queue.pop(distance, node);) {
      if (distance > std::atomic_ref(distances[node]).load(unordered)) continue;
      ++expansions;
      for (const graph::arc& arc : roads.arcs_from(node)) {
        const std::atomic_ref best(distances[arc.to]);
        const uint64_t offer = distance + arc.weight;
        uint64_t known = best.load(unordered);
        while (offer < known && !best.compare_exchange_weak(known, offer, unordered)) {
        }
        if (offer < known) queue.push(offer, arc.to);
      }
    }
    return expansions;
  };

  // A thread rests only after it has found the queue empty, so the last to rest leaves no work.
  struct alignas(128) {
    std::atomic<unsigned> count = 0;
  } working;
  const timing run = timed_run(threads, 0, [&](unsigned /*thread*/, const stop_flag& /*stop*/) {
    for (uint64_t expansions = 0;;) {
      ++working.count;
      try {
        expansions += drain();
      } catch (...) {
        --working.count;
        throw;
      }
      --working.count;
      do {
        if (working.count == 0) return expansions;
        std::this_thread::yield();
      } while (queue.empty());
    }
  });
  result.expansions = run.total();
  result.seconds = run.seconds;
  return result;
}

}  // namespace grain::bench
