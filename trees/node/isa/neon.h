// The search kernel for NEON. See vector_search.h.
//
// NEON cannot move one bit of each lane to an integer. So the comparisons' lanes are narrowed to a
// byte each, each byte keeps the bit of its place among eight, and neighbours are added up.
#pragma once

#include <grain/lib/cpu.h>
#include <grain/trees/node/isa/vector.h>

#if GRAIN_NEON_VECTORS

namespace grain::detail {

struct neon_isa {
  template <bool Below, size_t Lines, class T>
  static GRAIN_INLINE uint64_t compare(const void* lines, T value) noexcept {
    using vector = typename vector_of<T, 16>::type;
    constexpr size_t count = Lines * cache_line / sizeof(vector);
    const vector wanted = vector{} + value;
    const auto lanes = [&](size_t i) GRAIN_INLINE_LAMBDA {
      const vector held = static_cast<const vector*>(lines)[i];
      return reinterpret_cast<octets>(Below ? held < wanted : held > wanted);
    };
    // Sixteen elements fill sizeof(T) vectors.
    constexpr size_t group = sizeof(T);
    static_assert(count <= 4 * group, "the result has 64 bits");
    constexpr octets places = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    octets sums = pair_sums(narrowed<0, group, count>(lanes) & places,
                            narrowed<group, group, count>(lanes) & places);
    octets upper = {};
    if constexpr (count > 2 * group) {
      upper = pair_sums(narrowed<2 * group, group, count>(lanes) & places,
                        narrowed<3 * group, group, count>(lanes) & places);
    }
    sums = pair_sums(sums, upper);
    return reinterpret_cast<words>(pair_sums(sums, sums))[0];
  }

 private:
  using octets = vector_of<uint8_t, 16>::type;
  using words = vector_of<uint64_t, 16>::type;

  // The lanes of `Span` vectors from `First` on, in one. Those from `Count` on are zeros.
  template <size_t First, size_t Span, size_t Count, class Lanes>
  static GRAIN_INLINE octets narrowed(Lanes lanes) noexcept {
    if constexpr (First >= Count) {
      return octets{};
    } else if constexpr (Span == 1) {
      return lanes(First);
    } else {
      return even_bytes(narrowed<First, Span / 2, Count>(lanes),
                        narrowed<First + Span / 2, Span / 2, Count>(lanes));
    }
  }

  // Each of these two halves `low` and `high`, and puts the halves side by side.
  static GRAIN_INLINE octets even_bytes(octets low, octets high) noexcept {
    octets both;
    __asm__("uzp1 %0.16b, %1.16b, %2.16b" : "=w"(both) : "w"(low), "w"(high));
    return both;
  }
  static GRAIN_INLINE octets pair_sums(octets low, octets high) noexcept {
    octets both;
    __asm__("addp %0.16b, %1.16b, %2.16b" : "=w"(both) : "w"(low), "w"(high));
    return both;
  }
};

}  // namespace grain::detail

#endif
