// How the bytes of a node for keys of any length are divided.
//
//     | fat_header | byte_format, in a leaf | heap | heads | offsets | payloads |
//
// A branch has one size. A leaf is full-sized or small, and says where its parts are. A small one
// has the same parts with fewer slots, and no padding between them.
//
// A search mostly waits for its leaf, so longer heads in branches, which would leave fewer ties, do
// not make it faster.
#pragma once

#include <grain/trees/node/sorted_keys.h>

namespace grain::detail {

// It never changes, so an optimistic reader that has validated the link to a leaf can trust it.
struct byte_format {
  uint16_t heads;  // These two count from the start of the keys' bytes.
  uint16_t offsets;
  uint16_t payloads;  // This counts from the fat_header.
  uint16_t slots;
};

enum class leaf_size : bool { small, full };

template <class Head, class Payload, size_t Bytes, bool IsLeaf>
struct byte_sizes {
  static constexpr size_t payload_size = std::is_same_v<Payload, no_value> ? 0 : sizeof(Payload);
  static constexpr size_t usual_record = 14;
  // What a tree adds: a line before a leaf, and a few words after a branch's payloads.
  static constexpr size_t headers = IsLeaf ? cache_line : 40;
  static constexpr size_t least_heap_lines = 14;

  static constexpr size_t slot_lines(size_t count) noexcept {
    return (round_up(count * sizeof(Head), cache_line) +
            round_up(round_up(2 * count, 8) + count * payload_size + headers, cache_line)) /
           cache_line;
  }

  static constexpr size_t suited_capacity() noexcept {
    size_t count = min_of(Bytes / (sizeof(Head) + 2 + payload_size + usual_record), 64);
    while (count > 4 && slot_lines(count) + least_heap_lines > Bytes / cache_line) --count;
    return count;
  }
};

// For a node of about `Bytes`. `Chosen` is a policy's capacity, or zero.
template <class Head, class Payload, size_t Bytes, size_t Chosen, bool IsLeaf>
struct byte_layout {
  using head = Head;
  using sizes = byte_sizes<Head, Payload, Bytes, IsLeaf>;
  static constexpr bool is_leaf = IsLeaf;
  static constexpr size_t capacity =
      max_of(4, Chosen != 0 ? min_of(Chosen, 64) : sizes::suited_capacity());
  static constexpr size_t heap_lines =
      Chosen != 0 && Chosen < 16
          ? sizes::least_heap_lines
          : max_of(sizes::least_heap_lines + sizes::slot_lines(capacity), Bytes / cache_line) -
                sizes::slot_lines(capacity);
  static constexpr size_t head_lines = round_up(capacity * sizeof(Head), cache_line) / cache_line;

  // So many bytes after the heap may be read, which lets copies and comparisons go by words.
  static constexpr size_t slack = 16;

  static constexpr size_t keys_start = fat_header_size + (IsLeaf ? sizeof(byte_format) : 0);
  static constexpr size_t payload_align = max_of(alignof(Payload), 8);

  // The heads fill whole lines, for vectors.
  static constexpr byte_format full = {
      heap_lines * cache_line - keys_start, (heap_lines + head_lines) * cache_line - keys_start,
      round_up((heap_lines + head_lines) * cache_line + 2 * capacity, payload_align), capacity};

  // From 3 to 8 slots, and a heap of over 128 bytes that takes what is left of the last line.
  static constexpr byte_format small = [] {
    constexpr size_t slots =
        min_of(max_of(160 / (sizeof(Head) + 2 + sizes::payload_size), 3), min_of(capacity - 1, 8));
    constexpr size_t index = round_up(slots * (sizeof(Head) + 2), 8);
    static_assert(index >= slack);
    constexpr size_t values = round_up(slots * sizes::payload_size, payload_align);
    constexpr size_t payloads =
        round_up(keys_start + 136 + index + values, max_of(cache_line, payload_align)) - values;
    constexpr size_t heads = payloads - index - keys_start;
    return byte_format{heads, heads + slots * sizeof(Head), payloads, slots};
  }();

  // From the fat_header on.
  static constexpr size_t size_of(byte_format format) noexcept {
    return round_up(format.payloads + format.slots * sizes::payload_size,
                    max_of(cache_line, payload_align));
  }
};

}  // namespace grain::detail
