// The search kernel for AVX2. See vector_search.h.
#pragma once

#include <grain/lib/cpu.h>
#include <grain/trees/node/isa/vector.h>

#if GRAIN_X86_VECTORS

namespace grain::detail {

#define GRAIN_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))

struct avx2_isa {
  template <bool Below, size_t Lines, class T>
  GRAIN_AVX2 static uint64_t compare(const void* lines, T value) noexcept {
    using vector = typename vector_of<T, 32>::type;
    const vector wanted = vector{} + value;
    constexpr size_t count = 2 * Lines;
    constexpr size_t group = sizeof(T);  // So many vectors have 32 lanes.
    uint64_t bits = 0;
#pragma GCC unroll 2
    for (size_t first = 0; first < count; first += group) {
      ints masks[group] = {};
#pragma GCC unroll 8
      for (size_t i = 0; i < group; ++i) {
        if (first + i >= count) continue;
        const vector held = static_cast<const vector*>(lines)[first + i];
        masks[i] = reinterpret_cast<ints>(Below ? held < wanted : held > wanted);
      }
      const auto signs = static_cast<uint32_t>(__builtin_ia32_pmovmskb256(to_bytes(masks)));
      bits |= uint64_t{signs} << (first / group * 32);
    }
    return bits;
  }

  template <class Search>
  GRAIN_AVX2 __attribute__((flatten)) static auto run(Search search) noexcept {
    return search(avx2_isa{});
  }

 private:
  using chars = vector_of<char, 32>::type;
  using shorts = vector_of<short, 32>::type;
  using ints = vector_of<int, 32>::type;
  using longs = vector_of<long long, 32>::type;

  // Narrows 32 lanes to a byte each, so that one instruction can gather their signs. Packing works
  // on each half of a vector by itself, so a shuffle then puts the bytes back in order.

  GRAIN_AVX2 static chars to_bytes(const ints (&of_shorts)[2]) noexcept {
    return swap_middle(__builtin_ia32_packsswb256(reinterpret_cast<shorts>(of_shorts[0]),
                                                  reinterpret_cast<shorts>(of_shorts[1])));
  }

  GRAIN_AVX2 static chars to_bytes(const ints (&of_ints)[4]) noexcept {
    const auto packed =
        reinterpret_cast<ints>(pack(of_ints[0], of_ints[1], of_ints[2], of_ints[3]));
    return reinterpret_cast<chars>(
        __builtin_ia32_permvarsi256(packed, ints{0, 4, 1, 5, 2, 6, 3, 7}));
  }

  GRAIN_AVX2 static chars to_bytes(const ints (&of_longs)[8]) noexcept {
    constexpr chars pairs = {0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15,
                             0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15};
    const chars packed = pack(halve(of_longs[0], of_longs[1]), halve(of_longs[2], of_longs[3]),
                              halve(of_longs[4], of_longs[5]), halve(of_longs[6], of_longs[7]));
    return __builtin_ia32_pshufb256(swap_middle(packed), pairs);
  }

  GRAIN_AVX2 static ints halve(ints a, ints b) noexcept {
    return reinterpret_cast<ints>(__builtin_ia32_packssdw256(a, b));
  }

  GRAIN_AVX2 static chars pack(ints a, ints b, ints c, ints d) noexcept {
    return __builtin_ia32_packsswb256(__builtin_ia32_packssdw256(a, b),
                                      __builtin_ia32_packssdw256(c, d));
  }

  // Of its four quarters.
  GRAIN_AVX2 static chars swap_middle(chars all) noexcept {
    return reinterpret_cast<chars>(__builtin_ia32_permdi256(reinterpret_cast<longs>(all), 0xd8));
  }
};

#undef GRAIN_AVX2

}  // namespace grain::detail

#endif
