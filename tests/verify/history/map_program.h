// Random calls on a map.
#pragma once

#include <cstdint>
#include <vector>

#include "bench/support/random.h"
#include "tests/support/maps/operation.h"

namespace grain::verify {

using namespace test;

// Each generator favours a few verbs and a window of the keys, so that its calls collide, and so
// that a race between two rare verbs is common in some runs. A verb's forms share its turns.
class map_program {
 public:
  map_program(uint64_t seed, verb_set verbs, int keys);

  // Any of the verbs, on the same keys.
  void allow(verb_set verbs);

  // Any key, and any of the verbs.
  void widen(verb_set verbs);

  // Mostly these keys.
  void favour(int first, int count);

  map_operation next(int thread);
  map_operation next(int thread, verb what);

  // Each key with a chance of one in two, in no order.
  std::vector<item> half_of_the_keys();

 private:
  int any_key();
  uint64_t value_for(int key);

  bench::rng chance_;
  bench::rng form_chance_;  // Apart, so that a map's forms have no bearing on its plain verbs.
  verb_set verbs_;
  int keys_;
  int window_size_;
  int window_start_ = 0;
  std::vector<verb> menu_;
  uint64_t values_made_ = 0;
};

}  // namespace grain::verify
