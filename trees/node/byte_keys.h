// The keys of a node for keys of any length, and the search among them.
//
//     | prefix size | heap used | prefix, records ...   | heads | offsets |
//     record:  | key's size | its bytes after the prefix and the head | box |
//
// The prefix is what all of the node's keys begin with, and is stored once. A key's head is its
// next few bytes as a number, with zeros for any that it lacks. A search compares the prefix, ranks
// all the heads at once with vectors, and reads records only where heads tie. Heads and offsets are
// in key order. Records are in the order of their arrival, and erased ones stay until the heap is
// packed. A small leaf has too few heads for vectors, and finds its own by binary search.
//
// A node has only the first encoded_key::longest bytes of a key. One that long also has a box,
// which holds the key object and breaks ties. With `Boxes`, every key has one.
//
// An optimistic reader may find any bytes. It keeps every offset inside the node, and validates
// before it opens a box. A box never changes, and is freed only after a grace period.
#pragma once

#include <grain/trees/keys/byte_probe.h>
#include <grain/trees/node/byte_layout.h>
#include <grain/trees/node/racy_bytes.h>

#include <bit>

namespace grain::detail {

// Holds a key object apart from the nodes that name it, so that they are plain bytes.
template <class K, class... Headers>
struct key_box : Headers... {
  explicit key_box(const K& original) : key(original) {}
  explicit key_box(K* original) : key(std::move(*original)) {}

  K key;
};

// A key on its way into a node.
template <class Box>
struct loose_key : encoded_key {
  Box* box = nullptr;
};

// The first key that is not before the one wanted, and whether it is that one.
struct key_match {
  size_t index;
  bool is_equal;
};

template <class Word>
GRAIN_INLINE Word from_big_endian(Word word) noexcept {
  if constexpr (std::endian::native == std::endian::big) return word;
  return static_cast<Word>(__builtin_bswap64(word) >> (64 - 8 * sizeof(Word)));
}

inline size_t common_prefix(const encoded_key& a, const encoded_key& b) noexcept {
  const size_t most = a.size < b.size ? a.size : b.size;
  size_t same = 0;
  for (; same + 8 <= most && __builtin_memcmp(a.bytes + same, b.bytes + same, 8) == 0;) same += 8;
  while (same < most && a.bytes[same] == b.bytes[same]) ++same;
  return same;
}

// It follows a fat_header, as byte_layout.h draws. A head is a signed integer, since vectors
// compare those best. Its owner knows how many keys it has. With `InLeaf` it has a format, and runs
// on past its own end.
template <class Order, class Box, bool Boxes, class Layout, bool Racy,
          bool InLeaf = Layout::is_leaf>
class byte_keys {
  using Head = typename Layout::head;
  using head_bits = std::make_unsigned_t<Head>;
  static constexpr size_t capacity = Layout::capacity;
  static constexpr size_t head_size = sizeof(Head);
  static constexpr head_bits sign_bit = head_bits{1} << (8 * head_size - 1);

  // Offsets.
  static constexpr size_t prefix_size_at = 0;
  static constexpr size_t heap_end_at = 2;
  static constexpr size_t heap = 4;
  static constexpr size_t full_heads = Layout::full.heads;
  static constexpr size_t full_offsets = Layout::full.offsets;

  template <class, class, bool, class, bool, bool>
  friend class byte_keys;

 public:
  using unshared = byte_keys<Order, Box, Boxes, Layout, false, false>;
  static constexpr size_t heap_size = full_heads - heap;
  static constexpr size_t small_heap_size = Layout::small.heads - heap;

  static constexpr size_t record_size(size_t key_size, size_t prefix_size) noexcept {
    return 1 + rest_size(key_size, prefix_size) + (has_box(key_size) ? sizeof(Box*) : 0);
  }
  static constexpr bool has_box(size_t key_size) noexcept {
    return Boxes || key_size == encoded_key::longest;
  }

  // So that any part of a node's keys fits in another node, and a full node and one more key in
  // two.
  static_assert(heap_size >= encoded_key::longest + capacity * (1 + sizeof(Box*)) &&
                heap_size >= 3 * (encoded_key::longest + 1 + sizeof(Box*)));
  static_assert(head_size <= sizeof(uint64_t), "a key is followed by only one word of zeros");
  static_assert(capacity <= 64, "a search's mask has a bit for each key");

  byte_keys() noexcept requires(!InLeaf) {}
  explicit byte_keys(leaf_size size) noexcept requires InLeaf
      : format_(size == leaf_size::small ? Layout::small : Layout::full) {}

  [[nodiscard]] GRAIN_INLINE const byte_format& format() const noexcept {
    if constexpr (InLeaf) {
      return format_;
    } else {
      return Layout::full;
    }
  }
  [[nodiscard]] GRAIN_INLINE bool is_small() const noexcept { return format().slots != capacity; }
  [[nodiscard]] size_t own_heap_size() const noexcept { return heads() - heap; }

  // Starts loading all that a search reads and, with `Records`, all that it might. A leaf is seldom
  // in the cache, and loading its whole heap is quicker than a second wait for one record.
  template <bool Records>
  static GRAIN_INLINE void prefetch(const void* node) noexcept {
    detail::prefetch<0, cache_line>(node);
    constexpr size_t start = Layout::keys_start;
    detail::prefetch<start + full_heads, start + full_offsets + 2 * capacity>(node);
    if constexpr (Records) detail::prefetch<cache_line, start + full_heads>(node);
  }

  // Starts loading the records whose heads are the key's, if it has the prefix.
  template <class Reader>
  GRAIN_INLINE void prefetch_ties(const encoded_key& key, size_t count) const noexcept {
    constexpr bool optimistic = Reader::optimistic;
    const size_t shared = prefix_size<optimistic>();
    if (key.size < shared) return;
    const Head wanted = head_of(key, shared);
    const size_t last = count_heads<true, Reader>(wanted, count);
    for (size_t i = count_heads<false, Reader>(wanted, count); i < last; ++i) {
      const size_t start = bytes_.template load<uint16_t, optimistic>(offsets() + 2 * i);
      const auto address = reinterpret_cast<uintptr_t>(bytes_.at(0)) + start;
      __builtin_prefetch(reinterpret_cast<const void*>(address));
      __builtin_prefetch(reinterpret_cast<const void*>(address + rest_size(key.size, shared)));
    }
  }

  template <class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE key_match search(const Order& order, const Probe& probe, size_t count,
                                              Reader reader) const noexcept {
    constexpr bool optimistic = Reader::optimistic;
    const size_t shared = prefix_size<optimistic>();
    int sign = compare<optimistic>(probe.bytes, heap, shared < probe.size ? shared : probe.size);
    if (sign == 0 && probe.size < shared) sign = -1;
    if (sign != 0) return {sign == Order::byte_sense ? count : 0, false};

    const Head wanted = head_of(probe, shared);
    size_t first = count_heads<false, Reader>(wanted, count);
    if (first == count || head<optimistic>(first) != wanted) return {first, false};
    size_t last = first + 1;
    if (last != count && head<optimistic>(last) == wanted) {
      last = count_heads<true, Reader>(wanted, count);
    }
    while (first < last) {
      const size_t middle = (first + last) / 2;
      sign = compare_with_record(order, probe, shared, middle, reader);
      if (sign == 0) return {middle, true};
      if (sign < 0) {
        last = middle;
      } else {
        first = middle + 1;
      }
    }
    return {first, false};
  }

  [[nodiscard]] GRAIN_INLINE size_t size_of(size_t i) const noexcept {
    return record_at<false>(i, 0).key_size;
  }

  // Null if the key has none.
  template <bool Optimistic = false>
  [[nodiscard]] GRAIN_INLINE Box* box(size_t i) const noexcept {
    return box_in<Optimistic>(record_at<Optimistic>(i, prefix_size<Optimistic>()));
  }

  // Puts a key's bytes together, and returns its box.
  template <bool Optimistic = false>
  GRAIN_INLINE Box* load(size_t i, encoded_key& to) const noexcept {
    const size_t shared = prefix_size<Optimistic>();
    const record found = record_at<Optimistic>(i, shared);
    const head_bits front = from_big_endian(static_cast<head_bits>(head<Optimistic>(i)) ^ sign_bit);
    bytes_.template read_roughly<Optimistic>(to.bytes, heap, shared);
    __builtin_memcpy(to.bytes + shared, &front, head_size);
    bytes_.template read_roughly<Optimistic>(to.bytes + shared + head_size, found.rest,
                                             found.rest_size);
    to.size = found.key_size;
    return box_in<Optimistic>(found);
  }

  // Changes.

  void clear() noexcept {
    bytes_.store(prefix_size_at, uint8_t{0});
    bytes_.store(heap_end_at, uint16_t{heap});
  }

  // Leaves no keys, for those that begin with the first `prefix_size` bytes of `first`.
  void reset(const encoded_key& first, size_t prefix_size) noexcept {
    bytes_.write(heap, first.bytes, prefix_size);
    bytes_.store(prefix_size_at, static_cast<uint8_t>(prefix_size));
    bytes_.store(heap_end_at, static_cast<uint16_t>(heap + prefix_size));
  }

  // Whether put() can take the key with the prefix and the heap as they are.
  [[nodiscard]] GRAIN_INLINE bool takes(const encoded_key& key) const noexcept {
    const size_t shared = prefix_size<false>();
    return key.size >= shared && heap_end() + record_size(key.size, shared) <= heads() &&
           compare<false>(key.bytes, heap, shared) == 0;
  }

  // Sets slot `i`, which is free.
  GRAIN_INLINE void put(size_t i, const encoded_key& key, Box* its_box) noexcept {
    const size_t shared = prefix_size<false>();
    const size_t rest = rest_size(key.size, shared);
    const size_t start = heap_end();
    bytes_.store(start, static_cast<uint8_t>(key.size));
    bytes_.write(start + 1, key.bytes + shared + head_size, rest);
    if (has_box(key.size)) bytes_.store(start + 1 + rest, its_box);
    bytes_.store(heap_end_at, static_cast<uint16_t>(start + record_size(key.size, shared)));
    bytes_.store(heads() + i * head_size, head_of(key, shared));
    bytes_.store(offsets() + 2 * i, static_cast<uint16_t>(start));
  }

  GRAIN_INLINE void move_slots(size_t to, size_t from, size_t count) noexcept {
    bytes_.move(heads() + to * head_size, heads() + from * head_size, count * head_size);
    bytes_.move(offsets() + 2 * to, offsets() + 2 * from, 2 * count);
  }

  // `other` has this format, or is unshared and has keys that fit here.
  template <class Other>
  GRAIN_INLINE void copy_from(const Other& other, size_t count) noexcept {
    bytes_.write(0, other.bytes_.at(0), other.heap_end());
    if (GRAIN_WATCHED || is_small()) {
      bytes_.write(heads(), other.bytes_.at(other.heads()), count * head_size);
      bytes_.write(offsets(), other.bytes_.at(other.offsets()), 2 * count);
    } else {  // A fixed size is copied with no call.
      bytes_.write(full_heads, other.bytes_.at(full_heads), capacity * head_size);
      bytes_.write(full_offsets, other.bytes_.at(full_offsets), 2 * capacity);
    }
  }

  // Claims the lines that an insertion or an erasure at `i` will write, but for the record's.
  GRAIN_INLINE void claim(size_t i, size_t last) const noexcept {
    prefetch_to_write(this);
    claim_slots<head_size, capacity>(bytes_.at(heads()), i, last);
    claim_slots<2, capacity>(bytes_.at(offsets()), i, last);
  }

 private:
  struct record {
    size_t key_size;
    size_t rest;
    size_t rest_size;
  };

  struct no_format {};

  [[nodiscard]] GRAIN_INLINE size_t heads() const noexcept { return format().heads; }
  [[nodiscard]] GRAIN_INLINE size_t offsets() const noexcept { return format().offsets; }

  static constexpr size_t rest_size(size_t key_size, size_t prefix_size) noexcept {
    return key_size > prefix_size + head_size ? key_size - prefix_size - head_size : 0;
  }

  // The key's bytes are followed by zeros.
  static GRAIN_INLINE Head head_of(const encoded_key& key, size_t prefix_size) noexcept {
    head_bits front = 0;
    __builtin_memcpy(&front, key.bytes + prefix_size, head_size);
    return static_cast<Head>(from_big_endian(front) ^ sign_bit);
  }

  // It is one byte, so any that a reader finds was stored, and is within this node's heap.
  template <bool Optimistic>
  [[nodiscard]] GRAIN_INLINE size_t prefix_size() const noexcept {
    const size_t stored = bytes_.template load<uint8_t, Optimistic>(prefix_size_at);
    return Optimistic && stored > encoded_key::longest ? 0 : stored;
  }

  [[nodiscard]] GRAIN_INLINE size_t heap_end() const noexcept {
    return bytes_.template load<uint16_t, false>(heap_end_at);
  }

  template <bool Optimistic>
  [[nodiscard]] GRAIN_INLINE Head head(size_t i) const noexcept {
    return bytes_.template load<Head, Optimistic>(heads() + i * head_size);
  }

  template <bool Optimistic>
  [[nodiscard]] GRAIN_INLINE record record_at(size_t i, size_t shared) const noexcept {
    size_t start = bytes_.template load<uint16_t, Optimistic>(offsets() + 2 * i);
    if (Optimistic && start >= heads()) [[unlikely]] {
      start = heap;
    }
    const size_t key_size = bytes_.template load<uint8_t, Optimistic>(start);
    const record found{key_size, start + 1, rest_size(key_size, shared)};
    if (Optimistic && (key_size > encoded_key::longest || found.rest + found.rest_size > heads()))
        [[unlikely]] {
      return {0, heap, 0};
    }
    return found;
  }

  template <bool Optimistic>
  [[nodiscard]] GRAIN_INLINE Box* box_in(const record& found) const noexcept {
    if (!has_box(found.key_size)) return nullptr;
    return bytes_.template load<Box*, Optimistic>(found.rest + found.rest_size);
  }

  // The sign of `count` of a probe's bytes against those at `offset`.
  template <bool Optimistic>
  [[nodiscard]] GRAIN_INLINE int compare(const unsigned char* wanted, size_t offset,
                                         size_t count) const noexcept {
    for (size_t done = 0; done < count; done += 8) {
      uint64_t mine = 0;
      __builtin_memcpy(&mine, wanted + done, 8);
      uint64_t held = bytes_.template load<uint64_t, Optimistic>(offset + done);
      if (mine == held) continue;
      mine = from_big_endian(mine);
      held = from_big_endian(held);
      if (done + static_cast<size_t>(std::countl_zero(mine ^ held)) / 8 >= count) break;
      return mine < held ? -1 : 1;
    }
    return 0;
  }

  // How many heads come before `wanted` or, with `Past`, not after it.
  template <bool Past, class Reader>
  [[nodiscard]] GRAIN_INLINE size_t count_heads(Head wanted, size_t count) const noexcept {
    using isa = typename Reader::isa;
    constexpr bool below = (Order::byte_sense > 0) != Past;
    if constexpr (!std::is_same_v<isa, scalar_isa>) {
      if (!is_small()) [[likely]] {
        const uint64_t bits =
            isa::template compare<below, Layout::head_lines>(bytes_.at(full_heads), wanted);
        const uint64_t live = count < 64 ? (uint64_t{1} << count) - 1 : ~uint64_t{0};
        return static_cast<size_t>(__builtin_popcountll((Past ? ~bits : bits) & live));
      }
    }
    return partition_point(0, count, [&](size_t i) {
      const Head held = head<Reader::optimistic>(i);
      return (below ? held < wanted : held > wanted) != Past;
    });
  }

  // The sign of `probe` against key `i` in the map's order. Their prefixes and heads are the same.
  template <class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE int compare_with_record(const Order& order, const Probe& probe,
                                                     size_t shared, size_t i,
                                                     Reader reader) const noexcept {
    const record found = record_at<Reader::optimistic>(i, shared);
    const size_t mine = rest_size(probe.size, shared);
    const int sign = compare<Reader::optimistic>(probe.bytes + shared + head_size, found.rest,
                                                 mine < found.rest_size ? mine : found.rest_size);
    if (sign != 0) return sign * Order::byte_sense;
    if (probe.size != found.key_size) {
      return probe.size < found.key_size ? -Order::byte_sense : Order::byte_sense;
    }
    if (Order::bytes_are_whole && !probe.is_cut()) [[likely]] {
      return 0;
    }
    const Box* tied = box_in<Reader::optimistic>(found);
    return reader.valid() ? order.compare(probe, tied->key) : 0;
  }

  [[no_unique_address]] std::conditional_t<InLeaf, byte_format, no_format> format_;
  racy_bytes<full_offsets + 2 * capacity, Racy, InLeaf> bytes_;
};

}  // namespace grain::detail
