// What the adapters to outside allocators share.
#pragma once

#include <grain/lib/config.h>

namespace grain::detail {

// The size to ask for: never zero, and a multiple of the alignment, which most allocators then
// meet for free. An absurd size stays absurd.
constexpr size_t padded_size(size_t size, size_t align) noexcept {
  const size_t last_byte = (size - size_t{size != 0}) | (align - 1);
  return last_byte < PTRDIFF_MAX ? last_byte + 1 : PTRDIFF_MAX;
}

}  // namespace grain::detail
