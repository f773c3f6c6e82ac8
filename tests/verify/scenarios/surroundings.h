// What a map in a scenario runs in: the simulated heap, which can be made to refuse.
#pragma once

#include "tests/verify/maps/kind.h"
#include "tests/verify/sim/scenario.h"

namespace grain::verify {

class simulated_surroundings final : public surroundings {
 public:
  void* allocate(size_t size, size_t align) noexcept override {
    return fail_one_in != 0 && choose(fail_one_in) == 0 ? nullptr : verify::allocate(size, align);
  }
  void deallocate(void* block, size_t size, size_t /*align*/) noexcept override {
    verify::deallocate(block, size);
  }
  void delay() noexcept override { step(); }

  unsigned fail_one_in = 0;
};

}  // namespace grain::verify
