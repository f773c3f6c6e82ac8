// The keys of a wide node, and the search among them.
//
//     | header | keys |           or, with prefixes,   | header | heads | tails | keys |
//       16 B
//
// Thirty 64-bit keys and the header fill four cache lines. Vector search loads whole lines from the
// start of the node, and masks the header out.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/cpu.h>
#include <grain/lib/racy.h>
#include <grain/trees/container.h>
#include <grain/trees/keys/key_order.h>
#include <grain/trees/keys/plain_destructor.h>
#include <grain/trees/node/reader.h>
#include <grain/trees/node/slots.h>

namespace grain::detail {

// The first index in [first, last) for which `before` is false, or `last`.
template <class Before>
GRAIN_INLINE size_t partition_point(size_t first, size_t last, Before before) noexcept {
  if (last <= first) return first;
  for (size_t span = last - first; span > 1; span -= span / 2) {
    first += span / 2 & -static_cast<size_t>(before(first + span / 2 - 1));
  }
  return first + static_cast<size_t>(before(first));
}

// A rank from `First` up to `size`, out of a kernel's mask whose slot 0 is at bit `Skip`. The slots
// that precede are those that are set or, with `Past`, clear.
template <bool Past, size_t Skip, size_t First>
GRAIN_INLINE size_t count_preceding(uint64_t bits, size_t size) noexcept {
  const uint64_t live = ((uint64_t{1} << Skip << size) - 1) & ~uint64_t{0} << (Skip + First);
  return First + static_cast<size_t>(__builtin_popcountll((Past ? ~bits : bits) & opaque(live)));
}

struct fat_header : container_node {
  atomic<uint16_t> count;
};
inline constexpr size_t fat_header_size = 16;

// Starts a node on a cache line without making its header as long as one.
struct alignas(cache_line) line_aligned {};

// With `Racy`, readers may be searching during a change.
template <class Order, size_t Capacity, bool Racy>
class sorted_keys : public fat_header, line_aligned {
  using K = typename Order::key_type;
  // What vectors compare.
  using number = std::conditional_t<Order::prefixed, uint64_t, K>;
  static constexpr bool has_tails = Order::prefixed && encoding_of<K>.size > sizeof(uint64_t);
  template <class Probe>
  static constexpr bool has_prefix = Order::is_text || is_prefix_probe<Probe> ||
                                     (Order::prefixed && std::is_same_v<Probe, K>);
  static constexpr size_t header_lanes = fat_header_size / sizeof(number);
  static constexpr size_t number_lines =
      round_up(fat_header_size + Capacity * sizeof(number), cache_line) / cache_line;

 public:
  [[nodiscard]] GRAIN_INLINE size_t size() const noexcept { return count.load(relaxed); }
  [[nodiscard]] GRAIN_INLINE const K* key(size_t i) const noexcept { return keys_.at(i); }

  // The first index from `First` up to `size` whose key is after `probe` or, without `Past`,
  // equal to it. An optimistic reader that has become invalid gets some index in that range.
  template <bool Past, size_t First, class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE size_t rank(const Order& order, const Probe& probe, size_t size,
                                         Reader reader) const noexcept {
    const auto precedes = [&](size_t i) {
      return test_key(i, reader, [&](const K& held) {
        return Past ? !order.less(probe, held) : order.less(held, probe);
      });
    };
    if constexpr (Order::is_integer && std::is_same_v<Probe, K>) {
      return rank_number<Past, First, Reader>(probe, size);
    } else if constexpr (has_prefix<Probe>) {
      const key_prefix wanted = prefix_for(probe);
      const size_t by_prefix = rank_prefix<Past, First, Reader>(wanted, size);
      if constexpr (Order::is_text) {
        if (!wanted.is_whole()) {
          const size_t other_end = rank_prefix<!Past, First, Reader>(wanted, size);
          return partition_point(Past ? other_end : by_prefix, Past ? by_prefix : other_end,
                                 precedes);
        }
      }
      return by_prefix;
    } else {
      if constexpr (Order::is_integer && std::is_integral_v<Probe>) {
        if (order.is_some_key(probe)) [[likely]] {
          return rank_number<Past, First, Reader>(static_cast<K>(probe), size);
        }
      }
      return partition_point(First, size, precedes);
    }
  }

  // Whether the key at `i`, a result of rank<false>, is equal to `probe`.
  template <class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE bool matches(const Order& order, const Probe& probe, size_t i,
                                          size_t size, Reader reader) const noexcept {
    // Numbers need no branch: see select(). A slot past the size holds some, which are not used.
    const size_t slot = min_of(i, Capacity - 1);
    const unsigned is_live = i != size ? 1 : 0;
    if constexpr (Order::is_integer && std::is_same_v<Probe, K>) {
      return (is_live & unsigned{racy_value(key(slot)) == probe}) != 0;
    } else if constexpr (has_prefix<Probe>) {
      const key_prefix wanted = prefix_for(probe);
      const key_prefix held = prefix<true>(slot);
      const uint64_t difference = (held.head ^ wanted.head) | (held.tail ^ wanted.tail);
      const bool same = (is_live & unsigned{difference == 0}) != 0;
      if constexpr (Order::is_text) {
        if (same && !wanted.is_whole()) return order.compare(probe, *key(i)) == 0;
      }
      return same;
    } else {
      return i != size &&
             test_key(i, reader, [&](const K& held) { return !order.less(probe, held); });
    }
  }

  void replace_key(size_t i, const K& new_key) noexcept {
    keys_.destroy(i, 1);
    construct_key(i, new_key);
  }

  // Whether the keys from `first` on ascend, and carry the right prefixes.
  [[nodiscard]] bool is_sorted(const Order& order, size_t first) const noexcept {
    for (size_t i = first; i < size(); ++i) {
      if (i > first && !order.less(*key(i - 1), *key(i))) return false;
      if constexpr (Order::prefixed) {
        if (prefix<false>(i) != prefix_for(*key(i))) return false;
      }
    }
    return true;
  }

 protected:
  template <class Isa>
  static constexpr bool is_vectored =
      !std::is_same_v<Isa, scalar_isa> && header_lanes + Capacity <= 64;

  // From the start of the node: the end of what a search reads, and about the end of the keys.
  static constexpr size_t searched_bytes =
      number_lines * cache_line + (has_tails ? Capacity * sizeof(uint64_t) : 0);
  static constexpr size_t key_bytes =
      (Order::prefixed ? searched_bytes : fat_header_size) + Capacity * sizeof(K);

  sorted_keys() noexcept {}

  GRAIN_INLINE void resize(size_t n) noexcept { count.store(static_cast<uint16_t>(n), relaxed); }

  void construct_key(size_t i, const K& new_key) noexcept {
    if constexpr (Order::prefixed) {
      const key_prefix start = prefix_for(new_key);
      heads_.construct(i, start.head);
      if constexpr (has_tails) tails_.construct(i, start.tail);
    }
    keys_.construct(i, new_key);
  }

  // For a new node.
  GRAIN_INLINE void copy_keys(const sorted_keys& source, size_t n) noexcept {
    if constexpr (Order::prefixed) heads_.copy_from(source.heads_, n);
    if constexpr (has_tails) tails_.copy_from(source.tails_, n);
    keys_.copy_from(source.keys_, n);
  }

  void destroy_keys(size_t i, size_t n) noexcept { keys_.destroy(i, n); }

  void relocate_keys(size_t to, sorted_keys& source, size_t from, size_t n) noexcept {
    if constexpr (Order::prefixed) {
      heads_.relocate(to, source.heads_, from, n);
      if constexpr (has_tails) tails_.relocate(to, source.tails_, from, n);
    }
    keys_.relocate(to, source.keys_, from, n);
  }

  GRAIN_INLINE void claim_keys(size_t first, size_t last) const noexcept {
    prefetch_to_write(this);
    if constexpr (Order::prefixed) {
      heads_.claim(first, last);
      if constexpr (has_tails) tails_.claim(first, last);
    }
    keys_.claim(first, last);
  }

 private:
  // In ascending order a key precedes the one wanted if it is below it or, with `Past`, unless it
  // is above it. This says which of the two comparisons to make.
  template <bool Past>
  static constexpr bool asks_below = (Order::sense > 0) != Past;

  template <bool Below, class Isa>
  [[nodiscard]] GRAIN_INLINE uint64_t compare_numbers(number wanted) const noexcept {
    static_assert(sizeof(fat_header) == fat_header_size && alignof(sorted_keys) >= cache_line);
    return Isa::template compare<Below, number_lines>(this, wanted);
  }

  template <bool Past, size_t First, class Reader>
  [[nodiscard]] GRAIN_INLINE size_t rank_number(number wanted, size_t size) const noexcept {
    constexpr bool below = asks_below<Past>;
    if constexpr (is_vectored<typename Reader::isa>) {
      return count_preceding<Past, header_lanes, First>(
          compare_numbers<below, typename Reader::isa>(wanted), size);
    } else {
      return partition_point(First, size, [&](size_t i) {
        const number held = Reader::optimistic ? racy_value(number_at(i)) : *number_at(i);
        return (below ? held < wanted : held > wanted) != Past;
      });
    }
  }

  template <bool Past, size_t First, class Reader>
  [[nodiscard]] GRAIN_INLINE size_t rank_prefix(key_prefix wanted, size_t size) const noexcept {
    using isa = typename Reader::isa;
    constexpr bool below = asks_below<Past>;
    if constexpr (!has_tails) {
      return rank_number<Past, First, Reader>(wanted.head, size);
    } else if constexpr (is_vectored<isa>) {
      constexpr size_t tail_lines = sizeof(tail_slots) / cache_line;
      uint64_t bits = compare_numbers<below, isa>(wanted.head);
      // Tails matter only where heads tie, which in the branches of most maps is never.
      const uint64_t ties = ~(bits | compare_numbers<!below, isa>(wanted.head));
      if (count_preceding<false, header_lanes, First>(ties, size) != First) {
        bits |= ties & isa::template compare<below, tail_lines>(&tails_, wanted.tail)
                           << header_lanes;
      }
      return count_preceding<Past, header_lanes, First>(bits, size);
    } else {
      return partition_point(First, size, [&](size_t i) {
        const key_prefix held = prefix<Reader::optimistic>(i);
        return (below ? held < wanted : wanted < held) != Past;
      });
    }
  }

  template <bool Optimistic>
  [[nodiscard]] GRAIN_INLINE key_prefix prefix(size_t i) const noexcept {
    key_prefix held{Optimistic ? racy_value(heads_.at(i)) : *heads_.at(i), 0};
    if constexpr (has_tails) held.tail = Optimistic ? racy_value(tails_.at(i)) : *tails_.at(i);
    return held;
  }

  template <class Probe>
  static GRAIN_INLINE key_prefix prefix_for(const Probe& probe) noexcept {
    if constexpr (Order::is_text) {
      return prefix_of(key_in(probe));
    } else if constexpr (is_prefix_probe<Probe>) {
      return probe.prefix;
    } else {
      return prefix_of_fixed(probe);
    }
  }

  [[nodiscard]] GRAIN_INLINE const number* number_at(size_t i) const noexcept {
    if constexpr (Order::prefixed) {
      return heads_.at(i);
    } else {
      return key(i);
    }
  }

  // Returns test(key), or false if the key may be torn.
  template <class Reader, class Test>
  GRAIN_INLINE bool test_key(size_t i, Reader reader, Test test) const noexcept {
    if constexpr (!Reader::optimistic) {
      return test(*key(i));
    } else if constexpr (Order::numeric) {
      return test(racy_value(key(i)));
    } else {
      unchecked<K> copy;
      racy_load(copy, key(i));
      return reader.valid() && test(copy.get());
    }
  }

  using head_slots = slots<uint64_t, Capacity, Racy>;
  struct alignas(cache_line) tail_slots : head_slots {};
  struct no_heads {};
  struct no_tails {};

  [[no_unique_address]] std::conditional_t<Order::prefixed, head_slots, no_heads> heads_;
  [[no_unique_address]] std::conditional_t<has_tails, tail_slots, no_tails> tails_;
  slots<K, Capacity, Racy> keys_;
};

}  // namespace grain::detail
