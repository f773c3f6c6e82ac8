// Something to torture.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>

#include "bench/support/random.h"
#include "tests/verify/goal.h"
#include "tests/verify/maps/kind.h"

namespace grain::verify {

struct tally {
  uint64_t operations = 0;
  uint64_t unjudged = 0;  // Of those, the ones in histories that were too hard to judge.
  uint64_t refused = 0;   // Allocations.
  uint64_t adaptations = 0;
};

struct victim {
  std::string name;
  unsigned share;  // Of the time. With 0 it is broken on purpose, and runs only by name.
  // Builds one, runs a few rounds on it, checks it and destroys it. It calls convict() on a fault.
  std::function<void(bench::rng& chance, unsigned max_lanes, tally& done)> session;
  bool adapts = false;  // Its policy forces adaptation, so a torture that saw none has failed.
  std::span<goal> goals = {};  // The torture goes on until it has reached them all, or fails.
};

bool add_victim(victim target);

// Registers a map, whose every history must be linearizable.
bool torture_map(const std::string& name, unsigned share, const map_kind& kind, bool adapts = true);

// The same for one that has goals in place of mere adaptation.
bool torture_map_to_goals(const std::string& name, unsigned share, const map_kind& kind,
                          std::span<goal> goals);

}  // namespace grain::verify
