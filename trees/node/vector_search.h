// Comparing one integer with a whole node's worth at once, on the best instructions at hand.
//
// with_isa() picks an instruction set and runs a search that was compiled for it. Everything
// between it and a kernel must be GRAIN_INLINE, or it is compiled for the baseline instead.
//
// A kernel's compare<Below, Lines>(lines, value) treats `Lines` whole cache lines as an array of T.
// Bit i of the result says whether element i is below `value`, or, without `Below`, above it.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/cpu.h>
#include <grain/trees/node/isa/avx2.h>
#include <grain/trees/node/isa/avx512.h>
#include <grain/trees/node/isa/neon.h>

namespace grain::detail {

struct scalar_isa {};

#if GRAIN_X86_VECTORS

template <class Search>
GRAIN_NOINLINE auto run_without_vectors(Search search) noexcept {
  const vector_level level = vector_level_in_use.load(relaxed);
  if (level == vector_level::unknown) vector_level_in_use.store(detect_vector_level(), relaxed);
  return search(scalar_isa{});
}

#endif

// Returns search(isa). `Vectored` says whether the keys can make use of vectors at all.
template <bool Vectored, class Search>
GRAIN_INLINE auto with_isa(Search search) noexcept {
#if GRAIN_X86_VECTORS
  if constexpr (Vectored) {
    const vector_level level = vector_level_in_use.load(relaxed);
    if (level == vector_level::avx512) return avx512_isa::run(search);
    if (level == vector_level::avx2) return avx2_isa::run(search);
    return run_without_vectors(search);
  } else
#elif GRAIN_NEON_VECTORS
  if constexpr (Vectored) {
    return search(neon_isa{});
  } else
#endif
  {
    return search(scalar_isa{});
  }
}

}  // namespace grain::detail
