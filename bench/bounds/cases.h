// Troubles that a runtime brings on its maps, and what each costs. See docs/benchmark.md.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "bench/bounds/subject.h"

namespace grain::bench {

struct case_settings {
  double seconds = 1;
  unsigned threads = 5'000;
  uint64_t keys = 2'000'000;
  uint64_t small_maps = 20'000;
};

using figures = std::array<double, 2>;

struct trouble {
  std::string name;
  std::array<std::string, 2> measures;                        // What each of its figures is.
  figures (*run)(const subject_kind&, const case_settings&);  // It needs a process to itself.
};

const std::vector<trouble>& troubles();

}  // namespace grain::bench
