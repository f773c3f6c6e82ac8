// A seeded generator that costs about a nanosecond, so that it does not hide what is measured.
#pragma once

#include <cstdint>

namespace grain::bench {

// A bijection in which each bit of the input affects every bit of the output (SplitMix64's).
constexpr uint64_t scramble(uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

class rng {
 public:
  // Neighbouring seeds, such as thread numbers, give unrelated sequences.
  constexpr explicit rng(uint64_t seed) : state_(scramble(seed)) {}

  constexpr uint64_t next() { return scramble(state_ += 0x9e3779b97f4a7c15); }

  // In [0, bound).
  constexpr uint64_t below(uint64_t bound) {
#ifdef __SIZEOF_INT128__
    return static_cast<uint64_t>((static_cast<__uint128_t>(next()) * bound) >> 64);
#else
    return bound != 0 ? next() % bound : 0;
#endif
  }

  // In [0, 1).
  constexpr double fraction() { return static_cast<double>(next() >> 11) * 0x1p-53; }

 private:
  uint64_t state_;
};

}  // namespace grain::bench
