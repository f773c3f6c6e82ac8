// The block sizes of the slab allocator: steps of 16 bytes up to 256, then eight to a doubling.
//
// A request is rounded up to its alignment first. Every step is a power of two, so the class of a
// multiple of the alignment is such a multiple too, and spans start on a page.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/host.h>

#include <bit>

namespace grain::detail::slab {

inline constexpr size_t largest_class = size_t{256} << 10;
inline constexpr unsigned class_count = 96;

// std::has_single_bit is a library call on a CPU that may lack POPCNT.
constexpr bool is_power_of_two(size_t n) noexcept { return (n ^ (n - 1)) > n - 1; }

// Whether a class serves this request. Other blocks get pages of their own.
constexpr bool has_class(size_t size, size_t align) noexcept {
  return size <= largest_class && align <= GRAIN_HOST_PAGE;
}

// Has no branch, since the sizes that a program asks for are hard to predict.
constexpr unsigned class_of(size_t size, size_t align) noexcept {
  const size_t last_byte = (size - size_t{size != 0}) | (align - 1);
  const auto step_log = static_cast<unsigned>(std::bit_width(last_byte | 128)) - 4;
  return (step_log - 4) * 8 + static_cast<unsigned>(last_byte >> step_log);
}

constexpr size_t size_of(unsigned size_class) noexcept {
  if (size_class < 8) return size_t{size_class + 1} * 16;
  return size_t{size_class % 8 + 9} << (size_class / 8 + 3);
}

static_assert(size_of(class_count - 1) == largest_class);
static_assert([] {
  for (unsigned c = 0; c < class_count; ++c) {
    if (class_of(size_of(c), 1) != c || class_of(size_of(c) + 1, 1) != c + 1) return false;
  }
  return class_of(0, 1) == 0 && size_of(class_of(0, 64)) == 64;
}());

}  // namespace grain::detail::slab
