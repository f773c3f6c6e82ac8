// Finds data races: two accesses to a byte, one a write and one not atomic, neither of which
// happens before the other. The engine supplies the vector clocks, and so the memory model.
//
// It watches the whole simulated heap, and elsewhere the words that have been used as atomics.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "tests/verify/sim/address_map.h"
#include "tests/verify/sim/engine.h"
#include "tests/verify/sim/heap.h"

namespace grain::verify {

class race_detector {
 public:
  enum kind : uint8_t { read = 0, write = 1, atomic_read = 2, atomic_write = 3 };

  void reset() { lines_.clear(); }

  // Fails the run on a race. `clock[t]` is the latest time of thread t that happens before now.
  void check(const void* address, size_t size, kind what, const uint64_t* clock, site where);

  void forget(const void* block, size_t size);

 private:
  struct past_access {
    site where;
    uint32_t time;
    uint8_t thread;
    uint8_t bytes;  // A bit for each.
    kind what;
  };

  // When a word's record is full an access is dropped, which can hide a race but never invent one.
  static constexpr uint8_t depth = 6;
  static constexpr size_t words = heap::line / 8;

  struct line {
    std::array<uint8_t, words> count;
    std::array<std::array<past_access, depth>, words> past;
  };

  void check_word(uintptr_t word, const past_access& now, const uint64_t* clock);

  address_map<line> lines_;
};

}  // namespace grain::verify
