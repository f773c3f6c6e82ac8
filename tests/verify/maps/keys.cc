#include "tests/verify/maps/keys.h"

#include <array>

#include "tests/support/probes.h"

namespace grain::verify {

namespace {

// From 0 up, and below a quarter of the range.
uint64_t offset_of(uint64_t number, unsigned bits) {
  const unsigned far = bits * 5 / 16;
  if (number < first_run) return number % 6 + (number / 6 % 2 << far) + (number / 12 << 2 * far);
  const uint64_t run = (number - first_run) / run_length;
  const unsigned stride = std::array{0U, bits / 8, far, bits / 2}[run % 4];
  return ((run + 1) << (bits - 7)) + ((number - first_run) % run_length << stride);
}

// The key's place in its type's range. Small 64-bit numbers are what most maps hold, so those come
// first; other types cross the middle within a cluster.
uint64_t ordinal_of(int number, const integer_keys& keys) {
  const uint64_t middle = uint64_t{1} << (keys.bits - 1);
  const uint64_t offset = offset_of(number, keys.bits);
  if (keys.bits == 64 && !keys.is_signed)
    return number < first_run + run_length ? offset : middle + offset;
  return middle - offset_of(3, keys.bits) + offset;
}

// Turns an ordinal into a key, and back.
uint64_t flip(uint64_t word, const integer_keys& keys) {
  if (keys.is_signed) word ^= uint64_t{1} << (keys.bits - 1);
  return (keys.reversed ? ~word : word) & ~uint64_t{0} >> (64 - keys.bits);
}

template <class Key, class KeyFor>
int search(const Key& wanted, KeyFor key_for) {
  int number = 0;
  for (int step = most_keys / 2; step != 0; step /= 2) {
    if (key_for(number + step) <= wanted) number += step;
  }
  if (key_for(number) != wanted) grain_host_panic("a map gave a key that nobody inserted");
  return number;
}

// What follows the two bytes that name a family.
std::array<std::string, text_family> endings_of(int family) {
  const auto of_size = [](size_t key_size, char fill) { return std::string(key_size - 2, fill); };
  constexpr size_t cut = 240;  // A node keeps no more of a key.
  if (family % 16 == 1 || family % 16 == 4) {
    const std::string stem = of_size(cut, 'x');
    return {"",         of_size(cut - 1, 'x'), stem,          stem + '\0',
            stem + "a", stem + "ab",           stem + "\xff", of_size(cut - 1, 'x') + "yz"};
  }
  if (family % 16 == 2 || family % 16 == 5) {
    return {"",
            of_size(cut, '\0'),
            of_size(cut - 1, 'a'),
            of_size(longest_text, 'b'),
            of_size(cut - 1, 'c'),
            of_size(cut + 1, 'd'),
            of_size(cut - 20, 'e'),
            of_size(cut, '\xff')};
  }
  return {"",
          of_size(3, '\0'),
          of_size(8, '\0'),
          of_size(15, '\0'),
          of_size(16, '\0'),
          of_size(16, '\0') + "a",
          of_size(16, '\0') + std::string(24, 'b'),
          "\xff"};
}

std::array<std::string, most_keys> all_texts() {
  std::array<std::string, most_keys> texts;
  for (int number = 1; number < most_keys; ++number) {
    const int family = number / text_family;
    const int name = 0x7ffe + family;
    texts[number] =
        std::string{char(name >> 8), char(name)} + endings_of(family)[number % text_family];
  }
  return texts;
}

const std::array<std::string, most_keys> text_keys = all_texts();

}  // namespace

uint64_t integer_keys::key_for(int number) const { return flip(ordinal_of(number, *this), *this); }

int integer_keys::number_of(uint64_t key) const {
  return search(flip(key, *this), [&](int number) { return ordinal_of(number, *this); });
}

const std::string& text_for(int number) { return text_keys[number]; }

int number_of_text(std::string_view key) { return search(key, text_for); }

}  // namespace grain::verify
