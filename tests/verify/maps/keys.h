// The keys that stand for the numbers in a history. They ascend with the numbers, in the map's
// order.
//
// Each way back panics at a key that stands for no number.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <type_traits>

namespace grain::verify {

inline constexpr int most_keys = 2048;

// The first run of integers has no gaps.
inline constexpr int first_run = 48;
inline constexpr int run_length = 96;

// Integers come in clusters at several distances, so that packed leaves change their format, and
// then in runs that are long enough to fill a leaf of each format. They cross the middle of their
// type's range, where signed and unsigned orders differ.
struct integer_keys {
  template <class K>
  static constexpr integer_keys of(bool reversed) {
    static_assert(sizeof(K) == 4 || sizeof(K) == 8);
    return {8 * sizeof(K), std::is_signed_v<K>, reversed};
  }

  // Only the low `bits` of a key count.
  [[nodiscard]] uint64_t key_for(int number) const;
  [[nodiscard]] int number_of(uint64_t key) const;

  unsigned bits;
  bool is_signed;
  bool reversed;
};

// Byte strings with NULs and high bytes in them. They come in families, whose first key is a prefix
// of the others. Only the first family differs: it starts with the empty key.
//
// Most families are short. Families 1 and 4 of every 16 share all the bytes that a node keeps of a
// key. Families 2 and 5 are as long but differ early, so that three of them fill a small node.
inline constexpr int text_family = 8;
inline constexpr size_t longest_text = 256;
const std::string& text_for(int number);
int number_of_text(std::string_view key);

}  // namespace grain::verify
