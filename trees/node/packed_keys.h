// 64-bit integer keys kept as their distances from one origin, in lanes of 16, 32 or 64 bits.
#pragma once

#include <grain/lib/racy.h>

#include <bit>
#include <type_traits>

namespace grain::detail {

// A key as an unsigned number that ascends in the map's order. The mapping is its own inverse.
template <class Order>
inline constexpr uint64_t ordinal_flip = (std::is_signed_v<typename Order::key_type>
                                              ? uint64_t{1} << 63
                                              : 0) ^
                                         (Order::sense < 0 ? ~uint64_t{0} : 0);

template <class Order>
constexpr uint64_t ordinal_of(typename Order::key_type key) noexcept {
  return static_cast<uint64_t>(key) ^ ordinal_flip<Order>;
}

// Stands in for a pointer to an array of keys, but gives them by value. Lanes are read a whole word
// at a time, so that a word has one size of access whatever it holds.
template <class Order, bool Optimistic>
struct packed_keys {
  using K = typename Order::key_type;

  [[nodiscard]] GRAIN_INLINE uint64_t lane(size_t i) const noexcept {
    const size_t bit = first_bit + i * lane_bits;
    const uint64_t word = Optimistic ? racy_value(words + bit / 64) : words[bit / 64];
    return word >> bit % 64 & ~uint64_t{0} >> (64 - lane_bits);
  }
  [[nodiscard]] GRAIN_INLINE uint64_t ordinal(size_t i) const noexcept { return origin + lane(i); }

  GRAIN_INLINE K operator[](size_t i) const noexcept {
    return static_cast<K>(ordinal(i) ^ ordinal_flip<Order>);
  }
  GRAIN_INLINE K operator*() const noexcept { return (*this)[0]; }
  GRAIN_INLINE packed_keys operator+(size_t n) const noexcept {
    return {words, first_bit + n * lane_bits, lane_bits, origin};
  }

  const uint64_t* words;
  size_t first_bit;
  size_t lane_bits;
  uint64_t origin;
};

template <class Order>
GRAIN_INLINE void racy_load(unchecked<typename Order::key_type>& to,
                            packed_keys<Order, true> from) noexcept {
  to = __builtin_bit_cast(unchecked<typename Order::key_type>, *from);
}

// Stands in for a pointer to one key, which may be null, by keeping a copy.
template <class K>
class key_copy {
 public:
  key_copy() = default;
  template <class Pointer>
  key_copy(Pointer key) noexcept : key_(*key), held_(true) {}

  explicit operator bool() const noexcept { return held_; }
  const K& operator*() const noexcept { return key_; }

 private:
  K key_{};
  bool held_ = false;
};

}  // namespace grain::detail
