// The maps that the benchmark can run. enter.h adds one.
#pragma once

#include <grain/trees/tree_stats.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "bench/support/timed_run.h"
#include "bench/workload/driver_core.h"
#include "bench/workload/key_list.h"
#include "bench/workload/workload.h"

namespace grain::bench {

// A driver and its map, with the types erased.
class live_map {
 public:
  virtual ~live_map() = default;
  virtual std::optional<tree_stats> shape() = 0;

  void fill(const std::vector<uint64_t>& numbers, unsigned threads = 1);
  timing run(const workload& load, unsigned threads, double seconds, uint64_t seed,
             const pacer& pace = {});
  uint64_t check();

 private:
  virtual driver_core& core() = 0;
};

enum class role { grain, yardstick, peer };

// The list must outlive the map.
using map_factory = std::unique_ptr<live_map> (*)(const key_list&);

struct contestant {
  std::string name;
  std::string description;
  role part = role::grain;
  bool by_default = false;
  // A twin with integer keys that counts its chores, for measuring latency. It may stay null.
  std::unique_ptr<live_map> (*watched)() = nullptr;
  // A twin with integer keys that takes chosen_placement(). It may stay null.
  std::unique_ptr<live_map> (*placed)() = nullptr;

  // enter() sets the rest.
  abilities can{};
  std::unique_ptr<live_map> (*with_integers)() = nullptr;
  std::array<map_factory, key_kind_count> with_list{};  // by key_kind; any may stay null
  size_t empty_size = 0;
  void (*construct_empty)(void* place) = nullptr;

  [[nodiscard]] bool takes(key_set set) const;

  // Whether it runs the workload as one of its twins.
  [[nodiscard]] bool is_placed_on(const workload& load) const;
  [[nodiscard]] bool is_watched_on(const workload& load) const;

  // An empty map for keys that it takes. The list must outlive it.
  [[nodiscard]] std::unique_ptr<live_map> create(const key_list& keys) const;
};

// The calls for one name may come in any order.
void add_contestant(contestant entrant);
void add_key_kind(const std::string& name, abilities can, key_kind kind, map_factory factory);

// By role, then those that run by default, then by name.
const std::vector<contestant>& all_contestants();

}  // namespace grain::bench
