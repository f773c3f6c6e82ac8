// A key as the nodes for keys of any length search for it: the start of its order-preserving bytes.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/key_writer.h>

#include <type_traits>

namespace grain::detail {

struct encoded_key {
  // A key with this many bytes may have more, so only the key itself can break a tie.
  static constexpr size_t longest = key_writer::capacity;
  // So many may be read or written past the end, which lets copies and comparisons go by words.
  static constexpr size_t slack = 24;

  encoded_key() noexcept {}

  // The bytes that write(key_writer&) gives, and then a word of zeros.
  template <class Write>
  GRAIN_INLINE explicit encoded_key(Write write) noexcept {
    key_writer out(bytes);
    write(out);
    size = out.size_;
    __builtin_memset(bytes + size, 0, sizeof(uint64_t));
  }

  [[nodiscard]] bool is_cut() const noexcept { return size == longest; }

  size_t size;
  unsigned char bytes[longest + slack];
};

// `Key` is a bytes_view for a string, and otherwise the type that the comparator is given.
template <class Key>
struct byte_probe : encoded_key {
  template <class Write>
  GRAIN_INLINE byte_probe(const Key& given, Write write) noexcept
      : encoded_key(write), key(given) {}

  std::conditional_t<std::is_same_v<Key, bytes_view>, bytes_view, const Key&> key;
};

template <class Probe>
inline constexpr bool is_byte_probe = std::is_base_of_v<encoded_key, Probe>;

}  // namespace grain::detail
