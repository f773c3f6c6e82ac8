// The free blocks of one span, taken out of it so that their pages can go back to the host with no
// lock held.
#pragma once

#include <grain/alloc/slab/chunk.h>
#include <grain/alloc/slab/size_class.h>

namespace grain::detail::slab {

class idle_blocks {
 public:
  // These two need the lock of the span's class.

  void take_from(span& home) noexcept {
    for (size_t word = 0; word * word_bits < home.capacity; ++word) {
      bits_[word] = home.free_bits[word].exchange(0, relaxed);
    }
    count_ = home.free_count;
    home.free_count = 0;
  }

  void give_to(span& home) const noexcept {
    for (size_t word = 0; word * word_bits < home.capacity; ++word) {
      home.free_bits[word].store(home.free_bits[word].load(relaxed) | bits_[word], relaxed);
    }
    home.free_count = static_cast<uint16_t>(home.free_count + count_);
    home.first_free_word = 0;
  }

  [[nodiscard]] size_t count() const noexcept { return count_; }

  // Discards each page that lies wholly within them.
  void discard_pages(const span& home, size_t block_size) const noexcept {
    for (size_t first = 0, end = 0; first < home.capacity; first = end + 1) {
      for (end = first; end < home.capacity && has(end);) ++end;
      const size_t from = round_up(first * block_size, GRAIN_HOST_PAGE);
      const size_t to = end * block_size / GRAIN_HOST_PAGE * GRAIN_HOST_PAGE;
      if (from < to) grain_host_advise(home.blocks + from, to - from, GRAIN_HOST_DISCARD);
    }
  }

 private:
  static constexpr size_t word_bits = 64;

  [[nodiscard]] bool has(size_t i) const noexcept {
    return (bits_[i / word_bits] >> i % word_bits & 1) != 0;
  }

  size_t count_ = 0;
  uint64_t bits_[host_unit / size_of(0) / word_bits] = {};
};

}  // namespace grain::detail::slab
