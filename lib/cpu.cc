#include <grain/lib/cpu.h>

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace grain::detail {

constinit atomic<vector_level> vector_level_in_use;

vector_level detect_vector_level() noexcept {
#ifdef __x86_64__
  const auto has = [](unsigned word, unsigned bits) { return (word & bits) == bits; };
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  if (__get_cpuid(1, &a, &b, &c, &d) == 0 || !has(c, bit_OSXSAVE | bit_AVX | bit_POPCNT) ||
      __get_cpuid_count(7, 0, &a, &b, &c, &d) == 0 || !has(b, bit_AVX2 | bit_BMI | bit_BMI2)) {
    return vector_level::none;
  }
  // XCR0 says which registers the operating system saves across a switch.
  constexpr unsigned saves_ymm = 0x06;
  constexpr unsigned saves_zmm = 0xe6;
  unsigned saved = 0;
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (has(saved, saves_zmm) && has(b, bit_AVX512F | bit_AVX512BW | bit_AVX512DQ)) {
    return vector_level::avx512;
  }
  if (has(saved, saves_ymm)) return vector_level::avx2;
#endif
  return vector_level::none;
}

}  // namespace grain::detail
