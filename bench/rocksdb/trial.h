// One round of the benchmark: a new database is filled and then read, and every answer is checked.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>

namespace grain::bench {

inline constexpr std::array<const char*, 6> phase_names = {
    "put", "get", "iterate", "iterate back", "seek and 10 steps", "iterate beside a writer"};

// The keys, in each order that a round needs, so that no phase spends its time on making them.
struct trial_input {
  explicit trial_input(uint64_t count);

  // Each holds keys of one size, end to end.
  std::string as_inserted;
  std::string shuffled;
  std::string sorted;
};

struct trial_settings {
  bool uses_grain;
  bool is_reversed;  // Whether the comparator is ReverseBytewiseComparator().
  unsigned threads;
  unsigned value_size;
};

struct trial_result {
  std::array<double, phase_names.size()> per_microsecond;
  double bytes_per_entry;
};

// Throws `error` on a wrong answer.
trial_result run_trial(const trial_input& input, const trial_settings& chosen);

}  // namespace grain::bench
