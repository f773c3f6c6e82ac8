// A table's value, as its tree holds it.
//
//     | up to 15 bytes              | size |      or      | blob's address | size | ... | 0xff |
//
// A cell is plain bytes, so a lookup may copy it without the lock. A blob never changes. It belongs
// to the one cell in the current tree that names it, and whoever replaces that cell retires it. So
// a cell that was current at some moment of a read section can be read until the section ends.
#pragma once

#include <grain/sync/retire_list.h>
#include <grain/trees/bytes_view.h>
#include <grain/trees/node/reader.h>

namespace grain::detail::table {

// Copies exactly the bytes of `from`; up to 16 of them without a call.
GRAIN_INLINE void copy_bytes(void* destination, bytes_view from) noexcept {
  auto* to = static_cast<char*>(destination);
  const size_t size = from.size();
  const auto copy_ends = [&](size_t width) GRAIN_INLINE_LAMBDA {
    __builtin_memcpy(to, from.data(), width);
    if (size != width) __builtin_memcpy(to + size - width, from.data() + size - width, width);
  };
  if (size > 16) {
    __builtin_memcpy(to, from.data(), size);
  } else if (size >= 8) {
    copy_ends(8);
  } else if (size >= 4) {
    copy_ends(4);
  } else if (size >= 2) {
    copy_ends(2);
  } else if (size == 1) {
    *to = *from.data();
  }
}

// The text follows it.
struct blob {
  explicit blob(size_t size) noexcept : next(nullptr), text_size(static_cast<uint32_t>(size)) {}
  char* text() noexcept { return reinterpret_cast<char*>(this + 1); }

  // Readers touch none of these.
  union {
    blob* next;          // In a chain of blobs that have left the tree.
    qsbr::node retired;  // During its grace period.
  };
  uint32_t text_size;
};

class cell {
 public:
  static constexpr size_t inline_limit = 15;

  constexpr cell() noexcept = default;

  // `text` is within the limit.
  GRAIN_INLINE explicit cell(bytes_view text) noexcept : size_(static_cast<uint8_t>(text.size())) {
    copy_bytes(text_, bytes_view(text.data(), text.size() & inline_limit));
  }

  cell(blob* outside, uint32_t size) noexcept : size_(outside_mark) {
    __builtin_memcpy(text_, &outside, sizeof(outside));
    __builtin_memcpy(text_ + sizeof(outside), &size, sizeof(size));
  }

  // Null if the value is in the cell.
  [[nodiscard]] GRAIN_INLINE blob* outside() const noexcept {
    blob* address = nullptr;
    if (size_ == outside_mark) __builtin_memcpy(&address, text_, sizeof(address));
    return address;
  }

  [[nodiscard]] bool points_into(container_tag) const noexcept { return size_ == outside_mark; }

  // It may point into the cell.
  [[nodiscard]] GRAIN_INLINE bytes_view view() const noexcept {
    if (size_ != outside_mark) return {text_, static_cast<size_t>(size_ & inline_limit)};
    uint32_t size = 0;
    __builtin_memcpy(&size, text_ + sizeof(blob*), sizeof(size));
    return {outside()->text(), size};
  }

 private:
  static constexpr uint8_t outside_mark = 0xff;

  alignas(uint64_t) char text_[inline_limit] = {};
  uint8_t size_ = 0;
};

}  // namespace grain::detail::table
