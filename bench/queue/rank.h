// How far from the minimum each pop was, worked out from a log of the calls.
#pragma once

#include <cstdint>
#include <vector>

namespace grain::bench {

struct queue_call {
  uint64_t began;
  uint64_t ended;
  uint64_t priority;
  uint32_t item;  // Items are numbered from 0, and each is pushed once.
  bool is_pop;
};

// For each pop, in ascending order: how many items of a lesser priority were in the queue from
// before it began until after it ended. A linearizable queue has only zeros.
std::vector<uint64_t> rank_errors(const std::vector<queue_call>& log);

}  // namespace grain::bench
