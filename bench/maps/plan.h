// What the user asked the map benchmark to do.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "bench/maps/contestant.h"
#include "bench/support/output.h"

namespace grain::bench {

enum class entry { runs, unable, left_out };

struct sized_set {
  key_set set;
  uint64_t keys;

  bool operator==(const sized_set&) const = default;
};

struct plan {
  std::vector<const contestant*> maps;
  std::vector<workload> workloads;
  std::vector<unsigned> threads = {1, 2};
  unsigned fill_threads = 1;
  double seconds = 0.1;
  unsigned repeats = 3;
  uint64_t seed = 1;
  bool quick = false;    // peers run only on the most threads, and not on large or named key sets
  bool latency = false;  // in place of speed
  std::vector<uint64_t> memory_items;  // of integers; 0 leaves the choice to measure_footprint()
  std::vector<sized_set> memory_sets;  // the other keys whose memory is to be measured
  std::string key_file;
  word_list file_words;
  word_list dictionary;  // read only if the key set `words` is wanted

  [[nodiscard]] key_list list_keys(key_set set, uint64_t count) const;

  [[nodiscard]] entry entry_of(const contestant& map, const workload& load,
                               unsigned thread_count) const;

  [[nodiscard]] bool anyone_runs(const workload& load) const;

  [[nodiscard]] unsigned most_threads() const;

  // Its name, and what else sets it apart from others of that name.
  [[nodiscard]] std::string label(const workload& load) const;
};

// Returns nothing if it has printed the help or the list of maps. Throws `error`.
std::optional<plan> parse_plan(int argc, const char* const* argv, output& out);

}  // namespace grain::bench
