// One round of torture: real threads that stall, come and go, and outnumber the processors.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>

#include "bench/support/random.h"

namespace grain::verify {

// A lane is a sequence of steps. Several threads in turn may carry it, and each does its last
// steps from a destructor as it ends, before or after it has given up its record.
struct round_shape {
  round_shape(bench::rng& chance, unsigned max_lanes, size_t max_steps);

  unsigned lanes;
  size_t steps;  // In each lane.
  uint64_t seed;
};

// Returns when every lane has taken every step.
void run_round(const round_shape& shape,
               const std::function<void(unsigned lane, size_t step)>& take);

// The calling thread's own chance.
uint64_t roll(uint64_t sides) noexcept;

// Now and then gives up the processor.
void delay() noexcept;

// Ends the program: the other threads may be in any state.
[[noreturn]] void convict(const char* finding) noexcept;

}  // namespace grain::verify
