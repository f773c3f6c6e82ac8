// Comparing one integer with a whole node's worth at once, on the best instructions at hand.
//
// with_isa() picks an instruction set and runs a search that was compiled for it. Everything
// between it and a kernel must be GRAIN_INLINE, or it is compiled for the baseline instead.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/cpu.h>

#include <type_traits>

namespace grain::detail {

struct scalar_isa {};

// A kernel's compare<Below, Lines>(lines, value) treats `Lines` whole cache lines as an array of T.
// Bit i of the result says whether element i is below `value`, or, without `Below`, above it.
//
// The kernels use the compilers' builtins: <immintrin.h> would double the cost of including a map.
#if GRAIN_X86_VECTORS

#define GRAIN_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define GRAIN_AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,bmi,bmi2,popcnt")))

template <class T, size_t Bytes>
struct vector_of {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops these attributes from an alias.
  typedef T type __attribute__((vector_size(Bytes), may_alias));
};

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
      const int signs = sizeof(T) == 8 ? signs_of(reinterpret_cast<doubles>(lanes))
                                       : signs_of(reinterpret_cast<floats>(lanes));
      bits |= static_cast<uint64_t>(signs) << (i * (32 / sizeof(T)));
    }
    return bits;
  }

  template <class Search>
  GRAIN_AVX2 __attribute__((flatten)) static auto run(Search search) noexcept {
    return search(avx2_isa{});
  }

 private:
  using doubles = vector_of<double, 32>::type;
  using floats = vector_of<float, 32>::type;
  GRAIN_AVX2 static int signs_of(doubles v) noexcept { return __builtin_ia32_movmskpd256(v); }
  GRAIN_AVX2 static int signs_of(floats v) noexcept { return __builtin_ia32_movmskps256(v); }
};

struct avx512_isa {
  template <bool Below, size_t Lines, class T>
  GRAIN_AVX512 static uint64_t compare(const void* lines, T value) noexcept {
    using lane = std::conditional_t<sizeof(T) == 8, long long, int>;
    using vector = typename vector_of<lane, 64>::type;
    const vector wanted = vector{} + static_cast<lane>(value);
    const auto line = [&](size_t i) GRAIN_AVX512 -> uint64_t {
      const vector& held = static_cast<const vector*>(lines)[i];
      return below(Below ? held : wanted, Below ? wanted : held, std::is_signed_v<T>);
    };
    if constexpr (sizeof(T) == 8 && Lines == 4) {
      return merged(line(0), line(1), line(2), line(3));
    } else {
      uint64_t bits = 0;
#pragma GCC unroll 8
      for (size_t i = 0; i < Lines; ++i) bits |= line(i) << (i * (64 / sizeof(T)));
      return bits;
    }
  }

  template <class Search>
  GRAIN_AVX512 __attribute__((flatten)) static auto run(Search search) noexcept {
    return search(avx512_isa{});
  }

 private:
  using longs = vector_of<long long, 64>::type;
  using ints = vector_of<int, 64>::type;
  static constexpr int less_than = 1;

  // Four bytes, lowest first, put together without leaving the mask registers.
  GRAIN_AVX512 static uint32_t merged(uint16_t a, uint16_t b, uint16_t c, uint16_t d) noexcept {
    return __builtin_ia32_kunpcksi(__builtin_ia32_kunpckhi(d, c), __builtin_ia32_kunpckhi(b, a));
  }

  GRAIN_AVX512 static uint64_t below(longs a, longs b, bool is_signed) noexcept {
    return is_signed ? __builtin_ia32_cmpq512_mask(a, b, less_than, 0xff)
                     : __builtin_ia32_ucmpq512_mask(a, b, less_than, 0xff);
  }
  GRAIN_AVX512 static uint64_t below(ints a, ints b, bool is_signed) noexcept {
    return is_signed ? __builtin_ia32_cmpd512_mask(a, b, less_than, 0xffff)
                     : __builtin_ia32_ucmpd512_mask(a, b, less_than, 0xffff);
  }
};

#undef GRAIN_AVX2
#undef GRAIN_AVX512

template <class Search>
GRAIN_NOINLINE auto run_without_avx512(Search search) noexcept {
  const vector_level level = vector_level_in_use.load(relaxed);
  if (level == vector_level::avx2) return avx2_isa::run(search);
  if (level == vector_level::unknown) vector_level_in_use.store(detect_vector_level(), relaxed);
  return search(scalar_isa{});
}

#endif

// Returns search(isa). `Vectored` says whether the keys can make use of vectors at all.
template <bool Vectored, class Search>
GRAIN_INLINE auto with_isa(Search search) noexcept {
#if GRAIN_X86_VECTORS
  if constexpr (Vectored) {
    if (vector_level_in_use.load(relaxed) == vector_level::avx512) return avx512_isa::run(search);
    return run_without_avx512(search);
  } else
#endif
  {
    return search(scalar_isa{});
  }
}

}  // namespace grain::detail
