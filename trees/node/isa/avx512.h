// The search kernel for AVX-512. See vector_search.h.
#pragma once

#include <grain/lib/cpu.h>
#include <grain/trees/node/isa/vector.h>

#include <bit>
#include <type_traits>

#if GRAIN_X86_VECTORS

namespace grain::detail {

#define GRAIN_AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,bmi,bmi2,popcnt")))

struct avx512_isa {
  template <bool Below, size_t Lines, class T>
  GRAIN_AVX512 static uint64_t compare(const void* lines, T value) noexcept {
    using lane = std::conditional_t<sizeof(T) == 8, long long, std::make_signed_t<T>>;
    using vector = typename vector_of<lane, 64>::type;
    return compare_lines<Below, Lines, std::is_signed_v<T>>(static_cast<const vector*>(lines),
                                                            vector{} + static_cast<lane>(value));
  }

  template <class Search>
  GRAIN_AVX512 __attribute__((flatten)) static auto run(Search search) noexcept {
    return search(avx512_isa{});
  }

 private:
  using longs = vector_of<long long, 64>::type;
  using ints = vector_of<int, 64>::type;
  using shorts = vector_of<short, 64>::type;
  static constexpr int less_than = 1;

  // Masks of one size are put together without leaving the mask registers.
  template <bool Below, size_t Lines, bool Signed, class Vector>
  GRAIN_AVX512 static uint64_t compare_lines(const Vector* lines, Vector wanted) noexcept {
    if constexpr (Lines == 1) {
      Vector held;
      __builtin_memcpy(&held, __builtin_assume_aligned(lines, cache_line), sizeof(held));
      return below<Signed>(Below ? held : wanted, Below ? wanted : held);
    } else {
      constexpr size_t half = std::bit_ceil(Lines) / 2;
      constexpr size_t half_bits = half * sizeof(Vector) / sizeof(wanted[0]);
      const uint64_t low = compare_lines<Below, half, Signed>(lines, wanted);
      const uint64_t high = compare_lines<Below, Lines - half, Signed>(lines + half, wanted);
      if constexpr (Lines != 2 * half) {
        return low | high << half_bits;
      } else if constexpr (half_bits == 8) {
        return __builtin_ia32_kunpckhi(static_cast<uint16_t>(high), static_cast<uint16_t>(low));
      } else if constexpr (half_bits == 16) {
        return __builtin_ia32_kunpcksi(static_cast<uint32_t>(high), static_cast<uint32_t>(low));
      } else {
        static_assert(half_bits == 32, "the result has 64 bits");
        return __builtin_ia32_kunpckdi(high, low);
      }
    }
  }

  template <bool Signed>
  GRAIN_AVX512 static uint64_t below(longs a, longs b) noexcept {
    return Signed ? __builtin_ia32_cmpq512_mask(a, b, less_than, 0xff)
                  : __builtin_ia32_ucmpq512_mask(a, b, less_than, 0xff);
  }
  template <bool Signed>
  GRAIN_AVX512 static uint64_t below(ints a, ints b) noexcept {
    return Signed ? __builtin_ia32_cmpd512_mask(a, b, less_than, 0xffff)
                  : __builtin_ia32_ucmpd512_mask(a, b, less_than, 0xffff);
  }
  template <bool Signed>
  GRAIN_AVX512 static uint64_t below(shorts a, shorts b) noexcept {
    static_assert(!Signed);
    return __builtin_ia32_ucmpw512_mask(a, b, less_than, 0xffff'ffff);
  }
};

#undef GRAIN_AVX512

}  // namespace grain::detail

#endif
