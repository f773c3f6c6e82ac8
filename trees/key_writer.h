// Letting ca_map and lfca_map search a key type of your own by bytes, as they do strings.
//
// Give the comparator this member or, under the standard orders, give the key type one with no
// `key`:
//
//     void key_bytes(const K& key, grain::key_writer& out) const;
//
// Where the bytes of two keys differ, memcmp must order them as the comparator orders the keys, the
// shorter first on a tie. Where they are the same, the comparator decides, unless the same class
// says that it never has to:
//
//     static constexpr bool key_bytes_are_whole = true;
//
// A debug build panics if it meets bytes that disagree with the comparator.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/bytes_view.h>
#include <grain/trees/keys/encoding.h>

#include <bit>

namespace grain {

namespace detail {
struct encoded_key;
}

// It keeps only the start of a long key's bytes, and never fails.
class key_writer {
 public:
  key_writer(const key_writer&) = delete;
  key_writer& operator=(const key_writer&) = delete;

  // The next part of the key, in the order of `<`: a number, an enumeration, a string or a view of
  // one, or a pair, a tuple or an array of those.
  template <class Part>
  GRAIN_INLINE void add(const Part& part) noexcept {
    sink out{*this, 0};
    put(out, part);
  }

  // The same, for a part that is ordered from the greatest down.
  template <class Part>
  GRAIN_INLINE void add_descending(const Part& part) noexcept {
    sink out{*this, ~uint64_t{0}};
    put(out, part);
  }

  // Bytes as they are, which is quicker than add(). Unless their number is fixed, nothing may
  // follow.
  GRAIN_INLINE void add_bytes(bytes_view raw) noexcept {
    const auto count = static_cast<size_t>(detail::min_of(raw.size(), capacity - size_));
    if (count != 0) __builtin_memcpy(bytes_ + size_, raw.data(), count);
    size_ += count;
  }

 private:
  friend detail::encoded_key;

  static constexpr size_t capacity = 240;

  struct sink {
    // It writes a whole word, for which there is room after the capacity.
    GRAIN_INLINE void number(uint64_t value, size_t count) noexcept {
      uint64_t word = (value ^ flip) << (64 - 8 * count);
      if constexpr (std::endian::native == std::endian::little) word = __builtin_bswap64(word);
      __builtin_memcpy(out.bytes_ + out.size_, &word, sizeof(word));
      out.size_ = static_cast<size_t>(detail::min_of(out.size_ + count, capacity));
    }

    void text(bytes_view part) noexcept {
      unsigned char* to = out.bytes_ + out.size_;
      const unsigned char* end = out.bytes_ + capacity;
      for (size_t i = 0; i < part.size() && to < end; ++i) {
        *to++ = static_cast<unsigned char>(static_cast<unsigned char>(part.data()[i]) ^ flip);
        if (part.data()[i] == 0) *to++ = static_cast<unsigned char>(~flip);
      }
      out.size_ = static_cast<size_t>((to < end ? to : end) - out.bytes_);
      number(0, 2);
    }

    key_writer& out;
    uint64_t flip;
  };

  explicit key_writer(unsigned char* bytes) noexcept : bytes_(bytes) {}

  template <class Part>
  static GRAIN_INLINE void put(sink& out, const Part& part) noexcept {
    if constexpr (detail::encoding_of<Part>.exists) {
      detail::encode(out, part);
    } else {
      static_assert(std::is_convertible_v<const Part&, bytes_view>,
                    "a part of a key is a number, an enumeration, a string, or a pair, a tuple or "
                    "an array of those");
      out.text(part);
    }
  }

  unsigned char* bytes_;
  size_t size_ = 0;
};

}  // namespace grain
