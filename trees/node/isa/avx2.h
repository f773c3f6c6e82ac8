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
    uint64_t bits = 0;
#pragma GCC unroll 16
    for (size_t i = 0; i < 2 * Lines; ++i) {
      const vector held = static_cast<const vector*>(lines)[i];
      const auto lanes = Below ? held < wanted : held > wanted;
      int signs = 0;
      if constexpr (sizeof(T) == 2) {
        signs = __builtin_ia32_pmovmskb128(__builtin_convertvector(lanes, chars));
      } else {
        signs = sizeof(T) == 8 ? signs_of(reinterpret_cast<doubles>(lanes))
                               : signs_of(reinterpret_cast<floats>(lanes));
      }
      bits |= static_cast<uint64_t>(signs) << (i * (32 / sizeof(T)));
    }
    return bits;
  }

  template <class Search>
  GRAIN_AVX2 __attribute__((flatten)) static auto run(Search search) noexcept {
    return search(avx2_isa{});
  }

 private:
  using chars = vector_of<char, 16>::type;
  using doubles = vector_of<double, 32>::type;
  using floats = vector_of<float, 32>::type;
  GRAIN_AVX2 static int signs_of(doubles v) noexcept { return __builtin_ia32_movmskpd256(v); }
  GRAIN_AVX2 static int signs_of(floats v) noexcept { return __builtin_ia32_movmskps256(v); }
};

#undef GRAIN_AVX2

}  // namespace grain::detail

#endif
