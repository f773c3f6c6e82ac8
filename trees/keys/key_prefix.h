// The start of a key's order-preserving bytes as two numbers, which nodes keep beside their keys
// and search instead. A key of a fixed size up to 16 bytes is all there. A string is kept like
// this:
//
//     head: | bytes 0 to 7 |      tail: | bytes 8 to 14 | size, or 16 if it is more |
//
// Missing bytes are zeros. Strings whose prefixes differ are in the order of their prefixes, and a
// string of up to 15 bytes is equal to any other with its prefix.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/bytes_view.h>
#include <grain/trees/keys/encoding.h>

#include <bit>

namespace grain::detail {

struct key_prefix {
  static constexpr size_t too_long = 16;

  // For a string: whether it stands for all of it.
  [[nodiscard]] bool is_whole() const noexcept { return (tail & too_long) == 0; }

  friend bool operator==(const key_prefix&, const key_prefix&) = default;
  friend bool operator<(const key_prefix& a, const key_prefix& b) noexcept {
    return a.head != b.head ? a.head < b.head : a.tail < b.tail;
  }

  uint64_t head;
  uint64_t tail;
};

inline key_prefix prefix_of(bytes_view text) noexcept {
  const auto load = [&]<class Word>(Word word, size_t offset) -> uint64_t {
    __builtin_memcpy(&word, text.data() + offset, sizeof(word));
    if constexpr (std::endian::native == std::endian::big) return word;
    return __builtin_bswap64(word) >> (64 - 8 * sizeof(word));
  };
  const size_t size = text.size();
  if (size >= 8) {
    // The last eight of the first `used` bytes, moved up so that byte 8 leads.
    const size_t used = size < 15 ? size : 15;
    const uint64_t rest = load(uint64_t{}, used - 8) << 8 << 8 * (15 - used);
    return {load(uint64_t{}, 0),
            rest | (size < key_prefix::too_long ? size : key_prefix::too_long)};
  }
  if (size >= 4) {
    return {load(uint32_t{}, 0) << 32 | load(uint32_t{}, size - 4) << (64 - 8 * size), size};
  }
  uint64_t head = 0;
  for (size_t i = 0; i < size; ++i) head |= load(uint8_t{}, i) << (56 - 8 * i);
  return {head, size};
}

template <class K>
GRAIN_INLINE key_prefix prefix_of_fixed(const K& key) noexcept {
  struct sink {
    GRAIN_INLINE void number(uint64_t value, size_t count) noexcept {
      const uint64_t leading = value << (64 - 8 * count);
      if (size < 8) prefix.head |= leading >> 8 * size;
      if (size + count > 8) {
        prefix.tail |= size < 8 ? leading << (64 - 8 * size) : leading >> 8 * (size - 8);
      }
      size += count;
    }

    key_prefix prefix;
    size_t size;
  } out{};
  encode(out, key);
  return out.prefix;
}

// Such a key, being searched for.
template <class K>
struct prefix_probe {
  key_prefix prefix;
  const K& key;
};

template <class Probe>
inline constexpr bool is_prefix_probe = false;
template <class K>
inline constexpr bool is_prefix_probe<prefix_probe<K>> = true;

}  // namespace grain::detail
