// Bytes at any alignment that optimistic readers may be reading during a change.
//
// As in lib/racy.h, a normal build uses memcpy. A watched build goes by whole words, with relaxed
// atomics, so that a word has one size of access whatever it holds.
#pragma once

#include <grain/lib/cpu.h>
#include <grain/lib/racy.h>

namespace grain::detail {

// With `Racy`, there may be such readers. With `Open` there are at most `Size` bytes, which run on
// past the object to the end of its block.
template <size_t Size, bool Racy, bool Open = false>
class racy_bytes {
  static constexpr size_t word = sizeof(uintptr_t);

 public:
  racy_bytes() noexcept {}

  [[nodiscard]] GRAIN_INLINE const unsigned char* at(size_t offset) const noexcept {
    return reinterpret_cast<const unsigned char*>(this) + offset;
  }

  template <bool Optimistic>
  GRAIN_INLINE void read(void* to, size_t offset, size_t count) const noexcept {
    if constexpr (Optimistic && GRAIN_WATCHED) {
      for_each_word(offset, count, [&](size_t i, size_t skip, size_t done, size_t part) {
        const uintptr_t held = racy_value(word_at(i));
        __builtin_memcpy(static_cast<char*>(to) + done, reinterpret_cast<const char*>(&held) + skip,
                         part);
      });
    } else {
      __builtin_memcpy(to, at(offset), count);
    }
  }

  // The same with no call, but it may copy up to 15 bytes too many.
  template <bool Optimistic>
  GRAIN_INLINE void read_roughly(unsigned char* to, size_t offset, size_t count) const noexcept {
    if constexpr (GRAIN_WATCHED) return read<Optimistic>(to, offset, count);
    for (size_t done = 0; done < count; done = static_cast<size_t>(opaque(done + 16))) {
      __builtin_memcpy(to + done, at(offset + done), 16);
    }
  }

  template <class T, bool Optimistic>
  [[nodiscard]] GRAIN_INLINE T load(size_t offset) const noexcept {
    T value{};
    read<Optimistic>(&value, offset, sizeof(T));
    return value;
  }

  GRAIN_INLINE void write(size_t offset, const void* from, size_t count) noexcept {
    if constexpr (Racy && GRAIN_WATCHED) {
      for_each_word(offset, count, [&](size_t i, size_t skip, size_t done, size_t part) {
        uintptr_t held = *word_at(i);
        __builtin_memcpy(reinterpret_cast<char*>(&held) + skip,
                         static_cast<const char*>(from) + done, part);
        racy_move(const_cast<uintptr_t*>(word_at(i)), &held, 1);
      });
    } else {
      __builtin_memcpy(const_cast<unsigned char*>(at(offset)), from, count);
    }
  }

  template <class T>
  GRAIN_INLINE void store(size_t offset, T value) noexcept {
    write(offset, &value, sizeof(T));
  }

  GRAIN_INLINE void move(size_t to, size_t from, size_t count) noexcept {
    if constexpr (Racy && GRAIN_WATCHED) {
      unsigned char copy[Size];
      __builtin_memcpy(copy, at(from), count);
      write(to, copy, count);
    } else {
      __builtin_memmove(const_cast<unsigned char*>(at(to)), at(from), count);
    }
  }

 private:
  [[nodiscard]] const uintptr_t* word_at(size_t i) const noexcept {
    return reinterpret_cast<const uintptr_t*>(at(i * word));
  }

  // Calls use(word, bytes to skip in it, bytes done, bytes in it) over a range.
  template <class Use>
  static void for_each_word(size_t offset, size_t count, Use use) noexcept {
    for (size_t done = 0; done < count;) {
      const size_t skip = (offset + done) % word;
      const auto part = static_cast<size_t>(min_of(word - skip, count - done));
      use((offset + done) / word, skip, done, part);
      done += part;
    }
  }

  [[maybe_unused]] uintptr_t words_[Open ? 1 : round_up(Size, word) / word];
};

}  // namespace grain::detail
