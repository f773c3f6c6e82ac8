// The results, as tables and as JSON.
#pragma once

#include <string>
#include <vector>

#include "bench/maps/footprint.h"
#include "bench/maps/plan.h"
#include "bench/maps/speed.h"

namespace grain::bench {

struct report {
  std::string malloc;
  speeds speed_results;
  std::vector<footprint> footprints;
  std::vector<key_footprint> key_footprints;

  // The yardstick's footprint on the same keys, or null if it has none to divide by.
  [[nodiscard]] const key_footprint* yardstick_for(const key_footprint& own) const {
    for (const key_footprint& other : key_footprints) {
      const bool same_keys = other.set == own.set && other.keys == own.keys;
      if (same_keys && other.map->part == role::yardstick && other.per_item > 0) return &other;
    }
    return nullptr;
  }
};

std::string to_text(const plan& work, const report& results);
void add_json(const plan& work, const report& results, output& out);

}  // namespace grain::bench
