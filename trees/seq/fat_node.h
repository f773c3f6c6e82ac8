// A sorted array of keys, each with a payload: a B+tree's leaf or branch, or a route node.
//
//     | header | prefixes, for byte strings | keys | payloads |
//       16 B
//
// With 64-bit keys and payloads and 30 slots, that is four cache lines to search and four to pick
// from. Vector search loads whole lines from the start of the node and masks the header out.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/cpu.h>
#include <grain/lib/racy.h>
#include <grain/trees/container.h>
#include <grain/trees/seq/key_order.h>
#include <grain/trees/seq/slots.h>

namespace grain::detail {

inline constexpr size_t fat_header_size = 16;

// How many slots suit these types: four lines of keys, but not much over 2 KiB in all.
template <class K, class Payload>
constexpr size_t natural_capacity() noexcept {
  const size_t by_key = sizeof(K) <= 4 ? 60 : 30;
  const size_t by_size = 2048 / (sizeof(K) + sizeof(Payload));
  return by_size < 4 ? 4 : by_size < by_key ? by_size : by_key;
}

// The first index in [first, last) for which `before` is false, or `last`.
template <class Before>
GRAIN_INLINE size_t partition_point(size_t first, size_t last, Before before) noexcept {
  size_t span = last - first;
  if (span == 0) return first;
  while (span > 1) {
    const size_t half = span / 2;
    first += half & -static_cast<size_t>(before(first + half - 1));
    span -= half;
  }
  return first + static_cast<size_t>(before(first));
}

struct fat_header : container_node {
  atomic<uint16_t> count;
};

// Starts a node on a cache line without making its header as long as one.
struct alignas(cache_line) line_aligned {};

template <class Order, class Payload, size_t Capacity, bool Racy>
class fat_node : public fat_header, line_aligned {
  using K = typename Order::key_type;
  static_assert(Capacity >= 4 && Capacity <= 1024, "a node holds from 4 to 1024 keys");

 public:
  static constexpr size_t capacity = Capacity;
  // A node that shrinks below this is balanced against a neighbour.
  static constexpr size_t min_fill = Capacity / 4 < 2 ? 2 : Capacity / 4;

  fat_node() noexcept {}
  ~fat_node() { destroy(0, size()); }

  [[nodiscard]] GRAIN_INLINE size_t size() const noexcept { return count.load(relaxed); }
  [[nodiscard]] GRAIN_INLINE bool full() const noexcept { return size() == Capacity; }
  [[nodiscard]] GRAIN_INLINE const K* key(size_t i) const noexcept { return keys_.at(i); }
  GRAIN_INLINE Payload* payload(size_t i) noexcept { return payloads_.at(i); }

  // Starts loading all that a search and the choice of a payload will need.
  static GRAIN_INLINE void prefetch(const void* node) noexcept {
    constexpr size_t limit = (Order::prefixed ? 4 : 12) * cache_line;
    detail::prefetch<0, (sizeof(fat_node) < limit ? sizeof(fat_node) : limit)>(node);
  }

  // The first index from `First` up to `size` whose key is after `probe` or, without `Past`,
  // equal to it. A racing reader that has become invalid gets some index in that range.
  template <bool Past, size_t First, class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE size_t rank(const Order& order, const Probe& probe, size_t size,
                                         Reader reader) const noexcept {
    if constexpr (Order::numeric && std::is_same_v<Probe, K>) {
      return rank_numbers<Past, First, Reader>(key(0), probe, size);
    } else {
      size_t first = First;
      if constexpr (std::is_same_v<Probe, prefixed_view>) {
        first = rank_numbers<false, First, Reader>(prefixes_.at(0), probe.prefix, size);
        if (first == size || *prefixes_.at(first) != probe.prefix) return first;
        size = rank_numbers<true, First, Reader>(prefixes_.at(0), probe.prefix, size);
      }
      return partition_point(first, size < first ? first : size, [&](size_t i) {
        return test_key(i, reader, [&](const K& held) {
          return Past ? !order.less(probe, held) : order.less(held, probe);
        });
      });
    }
  }

  // Whether the key at `i`, a result of rank<false>, is equal to `probe`.
  template <class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE bool matches(const Order& order, const Probe& probe, size_t i,
                                          size_t size, Reader reader) const noexcept {
    if (i == size) return false;
    if constexpr (std::is_same_v<Probe, prefixed_view>) {
      return *prefixes_.at(i) == probe.prefix && bytes_view(*key(i)) == bytes_view(probe);
    } else {
      return test_key(i, reader, [&](const K& held) { return !order.less(probe, held); });
    }
  }

  // The node must have room.
  void insert(size_t i, const K& new_key, const Payload& new_payload) noexcept {
    const size_t old_size = size();
    relocate(i + 1, *this, i, old_size - i);
    construct_key(i, new_key);
    payloads_.construct(i, new_payload);
    resize(old_size + 1);
  }

  void erase(size_t i, size_t n) noexcept {
    const size_t old_size = size();
    destroy(i, n);
    relocate(i, *this, i + n, old_size - i - n);
    resize(old_size - n);
  }

  void replace_key(size_t i, const K& new_key) noexcept {
    keys_.destroy(i, 1);
    construct_key(i, new_key);
  }

  // Moves items between this node and the next, until this one holds `keep` of them.
  void share(fat_node& right, size_t keep) noexcept {
    const size_t mine = size();
    const size_t theirs = right.size();
    if (keep < mine) {
      right.relocate(mine - keep, right, 0, theirs);
      right.relocate(0, *this, keep, mine - keep);
    } else if (keep > mine) {
      relocate(mine, right, 0, keep - mine);
      right.relocate(0, right, keep - mine, mine + theirs - keep);
    }
    resize(keep);
    right.resize(mine + theirs - keep);
  }

  // Inserts into this full node, moving all but `keep` of the items to the empty `right`.
  void insert_splitting(fat_node& right, size_t keep, size_t i, const K& new_key,
                        const Payload& new_payload) noexcept {
    share(right, i < keep ? keep - 1 : keep);
    (i < keep ? *this : right).insert(i < keep ? i : i - keep, new_key, new_payload);
  }

  // Takes all the items of the next node and returns true, if that leaves room to spare so that the
  // next insertion does not undo it. Otherwise evens the two out.
  bool merge_or_even_out(fat_node& right) noexcept {
    const size_t total = size() + right.size();
    const bool merge = total <= Capacity * 3 / 4;
    share(right, merge ? total : total / 2);
    return merge;
  }

  // Whether the keys from `first` on ascend, and carry the right prefixes.
  [[nodiscard]] bool is_sorted(const Order& order, size_t first) const noexcept {
    for (size_t i = first; i < size(); ++i) {
      if (i > first && !order.less(*key(i - 1), *key(i))) return false;
      if constexpr (Order::prefixed) {
        if (*prefixes_.at(i) != prefix_of(*key(i))) return false;
      }
    }
    return true;
  }

 private:
  // `numbers` is the first array after the header.
  template <bool Past, size_t First, class Reader, class T>
  GRAIN_INLINE size_t rank_numbers(const T* numbers, T wanted, size_t size) const noexcept {
    // In ascending order an element precedes `wanted` if below it, or with `Past` if not above it.
    constexpr bool below = (Order::sense > 0) != Past;
    constexpr size_t skipped = fat_header_size / sizeof(T);
    if constexpr (!std::is_same_v<typename Reader::isa, scalar_isa> && skipped + Capacity <= 64) {
      static_assert(sizeof(fat_header) == fat_header_size && alignof(fat_node) >= cache_line);
      constexpr size_t lines = round_up((skipped + Capacity) * sizeof(T), cache_line) / cache_line;
      const uint64_t bits = Reader::isa::template compare<below, lines>(this, wanted) >> skipped;
      const uint64_t live = ((uint64_t{1} << size) - 1) >> First << First;
      return First + static_cast<size_t>(__builtin_popcountll((Past ? ~bits : bits) & live));
    } else {
      return partition_point(First, size < First ? First : size, [&](size_t i) {
        const T held = Reader::racing ? racy_value(numbers + i) : numbers[i];
        return (below ? held < wanted : held > wanted) != Past;
      });
    }
  }

  // Returns test(key), or false if the key may be torn.
  template <class Reader, class Test>
  GRAIN_INLINE bool test_key(size_t i, Reader reader, Test test) const noexcept {
    if constexpr (!Reader::racing) {
      return test(*key(i));
    } else if constexpr (Order::numeric) {
      return test(racy_value(key(i)));
    } else {
      unchecked<K> copy;
      racy_load(copy, key(i));
      return reader.valid() && test(copy.get());
    }
  }

  GRAIN_INLINE void resize(size_t n) noexcept { count.store(static_cast<uint16_t>(n), relaxed); }

  void construct_key(size_t i, const K& new_key) noexcept {
    if constexpr (Order::prefixed) prefixes_.construct(i, prefix_of(new_key));
    keys_.construct(i, new_key);
  }

  void destroy(size_t i, size_t n) noexcept {
    keys_.destroy(i, n);
    payloads_.destroy(i, n);
  }

  void relocate(size_t to, fat_node& source, size_t from, size_t n) noexcept {
    if constexpr (Order::prefixed) prefixes_.relocate(to, source.prefixes_, from, n);
    keys_.relocate(to, source.keys_, from, n);
    payloads_.relocate(to, source.payloads_, from, n);
  }

  struct no_prefixes {};
  [[no_unique_address]] std::conditional_t<Order::prefixed, slots<uint64_t, Capacity, false>,
                                           no_prefixes>
      prefixes_;
  slots<K, Capacity, Racy> keys_;
  [[no_unique_address]] slots<Payload, Capacity, Racy> payloads_;
};

}  // namespace grain::detail
