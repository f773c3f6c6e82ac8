// The vector types of the search kernels. They use the compilers' own: <immintrin.h> or
// <arm_neon.h> would double the cost of including a map.
#pragma once

#include <grain/lib/config.h>

namespace grain::detail {

template <class T, size_t Bytes>
struct vector_of {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops these attributes from an alias.
  typedef T type __attribute__((vector_size(Bytes), may_alias));
};

}  // namespace grain::detail
