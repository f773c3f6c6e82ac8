// A leaf for 64-bit integer keys with small values. It can stand wherever a fat_node is a leaf.
//
// Its size is the same in every format of packed_items.h, so a change of format allocates nothing.
// Any `Wide` items fit, and so halving a leaf, or evening out one that has run low, never fails.
#pragma once

#include <grain/trees/node/packed_items.h>

namespace grain::detail {

template <class Order, class V>
concept packable = Order::is_integer && sizeof(typename Order::key_type) == 8 && moves_by_copy<V> &&
                   sizeof(V) <= 8 && std::endian::native == std::endian::little;

// With `Racy`, readers may be searching during a change.
template <class Order, class V, size_t Wide, bool Racy>
class packed_leaf : public packed_items<Order, V, Wide> {
  using K = typename Order::key_type;
  using layouts = packed_items<Order, V, Wide>;
  using narrow = typename layouts::narrow;
  using middling = typename layouts::middling;
  using wide = typename layouts::wide;
  using layouts::at;
  using layouts::bytes;
  using layouts::resize;
  using layouts::value;
  using layouts::value_size;
  using layouts::with_format;

 public:
  static constexpr bool packs_keys = true;
  static constexpr size_t capacity = narrow::capacity;
  static constexpr size_t min_fill = max_of(Wide / 3, 2);
  static_assert(min_fill - 1 + capacity <= 2 * Wide);

  using layouts::key;

  packed_leaf() noexcept {}

  // Claims the lines that an insertion or an erasure at `i` will write.
  GRAIN_INLINE void prefetch_to_shift(size_t i) const noexcept {
    with_format([&]<class Format>(Format, size_t size) GRAIN_INLINE_LAMBDA {
      prefetch_to_write(this);
      claim_slots<sizeof(typename Format::lane), Format::capacity>(at(Format::lanes), i, size);
      claim_slots<value_size, Format::capacity>(at(Format::values), i, size);
    });
  }

  [[nodiscard]] GRAIN_INLINE bool has_room_for(K new_key) const noexcept {
    const uint64_t ordinal = ordinal_of<Order>(new_key);
    return with_format([&](auto layout, size_t size) { return takes(layout, size, ordinal); }) ||
           could_take(ordinal);
  }

  // The node must have room.
  GRAIN_INLINE void insert(size_t i, K new_key, const V& new_value) noexcept {
    const uint64_t ordinal = ordinal_of<Order>(new_key);
    with_format([&]<class Format>(Format layout, size_t size) GRAIN_INLINE_LAMBDA {
      if (!takes(layout, size, ordinal)) [[unlikely]] {
        return insert_repacking(i, ordinal, new_value);
      }
      const auto lane =
          static_cast<typename Format::lane>(ordinal - this->template origin<false>(layout));
      edit_lanes(layout, [&](unsigned char* lanes) GRAIN_INLINE_LAMBDA {
        unsigned char* gap = lanes + i * sizeof(lane);
        __builtin_memmove(gap + sizeof(lane), gap, (size - i) * sizeof(lane));
        __builtin_memcpy(gap, &lane, sizeof(lane));
      });
      move_values(value(layout, i + 1), value(layout, i), size - i);
      construct_copy<Racy>(value(layout, i), new_value);
      resize(layout, size + 1);
    });
  }

  GRAIN_INLINE void erase(size_t i, size_t n) noexcept {
    with_format([&]<class Format>(Format layout, size_t size) GRAIN_INLINE_LAMBDA {
      constexpr size_t step = sizeof(typename Format::lane);
      edit_lanes(layout, [&](unsigned char* lanes) GRAIN_INLINE_LAMBDA {
        __builtin_memmove(lanes + i * step, lanes + (i + n) * step, (size - i - n) * step);
      });
      move_values(value(layout, i), value(layout, i + n), size - i - n);
      resize(layout, size - n);
    });
  }

  // How many items each of this node and the next could hold, if this one had `keep` of theirs.
  [[nodiscard]] size_t capacity_if_shared(const packed_leaf& right, size_t keep) const noexcept {
    const size_t mine = this->size();
    const auto ordinal = [&](size_t i) {
      return i < mine ? key(i).ordinal(0) : right.key(i - mine).ordinal(0);
    };
    const auto span = [&](size_t first, size_t end) {
      return first == end ? 0 : ordinal(end - 1) - ordinal(first);
    };
    return capacity_for(max_of(span(0, keep), span(keep, mine + right.size())));
  }

  // Moves items between this node and the next, until this one holds `keep` of them. They must fit.
  GRAIN_NOINLINE void share(packed_leaf& right, size_t keep) noexcept {
    if (keep == this->size()) return;
    unpacked<2 * capacity> both;
    both.append(*this);
    both.append(right);
    pack(both, 0, keep);
    right.pack(both, keep, both.size - keep);
  }

  // Gives a new node as many of these sorted items as fit. There are at least `capacity`.
  template <class Items>
  void fill(const Items& from) noexcept {
    unpacked<capacity> all;
    for (size_t i = 0; i < capacity; ++i) {
      all.ordinals[i] = ordinal_of<Order>(from.key(i));
      construct_copy<false>(all.value(i), from.value(i));
    }
    size_t taken = capacity;
    while (taken > capacity_for(all.ordinals[taken - 1] - all.ordinals[0])) --taken;
    pack(all, 0, taken);
  }

  // For a node that nobody else sees yet. It goes in pieces that compilers copy with vectors.
  GRAIN_INLINE void copy_from(const packed_leaf& original) noexcept {
    this->count.store(original.count.load(relaxed), relaxed);
#pragma GCC unroll 4
    for (size_t done = fat_header_size; done < bytes; done += 2 * cache_line) {
      __builtin_memcpy(at(done), original.at(done), min_of(bytes - done, 2 * cache_line));
    }
  }

 private:
  template <size_t Room>
  struct unpacked {
    void append(packed_leaf& node) noexcept {
      node.with_format([&]<class Format>(Format layout, size_t more) {
        const uint64_t start = node.template origin<false>(layout);
        for (size_t i = 0; i < more; ++i)
          ordinals[size + i] = start + node.template lane<Format, false>(i);
        __builtin_memcpy(values + size * value_size, node.at(Format::values), more * value_size);
        size += more;
      });
    }

    V* value(size_t i) noexcept { return reinterpret_cast<V*>(values + i * value_size); }

    size_t size = 0;
    uint64_t ordinals[Room];
    alignas(V) unsigned char values[Room * value_size + 1];
  };

  template <class Use>
  static auto with_format_for(uint64_t span, Use use) noexcept {
    return span <= narrow::reach     ? use(narrow{})
           : span <= middling::reach ? use(middling{})
                                     : use(wide{});
  }

  static size_t capacity_for(uint64_t span) noexcept {
    return with_format_for(span, [](auto layout) { return layout.capacity; });
  }

  // Whether the key goes in with the format and the origin as they are.
  template <class Format>
  [[nodiscard]] GRAIN_INLINE bool takes(Format layout, size_t size,
                                        uint64_t ordinal) const noexcept {
    return size != 0 && size < Format::capacity &&
           ordinal - this->template origin<false>(layout) <= Format::reach;
  }

  [[nodiscard]] GRAIN_NOINLINE bool could_take(uint64_t ordinal) const noexcept {
    if (this->size() == 0) return true;
    const auto held = key(0);
    return this->size() < capacity_for(max_of(ordinal, held.ordinal(this->size() - 1)) -
                                       min_of(ordinal, held.ordinal(0)));
  }

  GRAIN_NOINLINE void insert_repacking(size_t i, uint64_t ordinal, const V& new_value) noexcept {
    unpacked<capacity> all;
    all.append(*this);
    const size_t after = all.size++ - i;
    __builtin_memmove(all.ordinals + i + 1, all.ordinals + i, after * sizeof(ordinal));
    __builtin_memmove(static_cast<void*>(all.value(i + 1)), all.value(i), after * value_size);
    all.ordinals[i] = ordinal;
    construct_copy<false>(all.value(i), new_value);
    pack(all, 0, all.size);
  }

  // Becomes `size` of the items from `first` on. The origin leaves room for new keys on both sides,
  // and keeps every lane from wrapping round.
  template <size_t Room>
  void pack(unpacked<Room>& from, size_t first, size_t size) noexcept {
    if (size == 0) return resize(wide{}, 0);
    const uint64_t least = from.ordinals[first];
    const uint64_t span = from.ordinals[first + size - 1] - least;
    with_format_for(span, [&]<class Format>(Format layout) {
      GRAIN_ASSERT(size <= Format::capacity, "a packed leaf was given more items than fit");
      const uint64_t start =
          min_of(least - min_of(least, (Format::reach - span) / 2), ~Format::reach);
      if constexpr (Format::code != wide::code) construct_copy<Racy>(this->words_, start);
      edit_lanes(layout, [&](unsigned char* lanes) {
        for (size_t i = 0; i < size; ++i) {
          const auto lane = static_cast<typename Format::lane>(from.ordinals[first + i] - start);
          __builtin_memcpy(lanes + i * sizeof(lane), &lane, sizeof(lane));
        }
      });
      move_values(value(layout, 0), from.value(first), size);
      resize(layout, size);
    });
  }

  // Where optimistic readers are watched, edit(lanes) works on a copy that is stored word by word.
  template <class Format, class Edit>
  GRAIN_INLINE void edit_lanes(Format, Edit edit) noexcept {
    if constexpr (Racy && GRAIN_WATCHED) {
      constexpr size_t words = (Format::values - Format::lanes) / 8;
      uint64_t copy[words];
      __builtin_memcpy(copy, at(Format::lanes), sizeof(copy));
      edit(reinterpret_cast<unsigned char*>(copy));
      racy_move(reinterpret_cast<uint64_t*>(at(Format::lanes)), copy, words);
    } else {
      edit(at(Format::lanes));
    }
  }

  static GRAIN_INLINE void move_values(V* to, const V* from, size_t n) noexcept {
    if constexpr (Racy && value_size != 0) {
      racy_move(to, from, n);
    } else {
      __builtin_memmove(static_cast<void*>(to), from, n * value_size);
    }
  }
};

// A packed leaf where the keys and the capacity suit one.
template <class Order, class V, size_t Capacity, bool Racy>
using leaf_node =
    std::conditional_t<packable<Order, V> && Capacity <= most_wide_keys,
                       packed_leaf<Order, V, Capacity, Racy>, fat_node<Order, V, Capacity, Racy>>;

template <class Leaf>
inline constexpr bool is_packed = requires {
  Leaf::packs_keys;
};

// Holds a result of key() from a tree with such leaves, or null.
template <class Leaf, class K>
using key_handle = std::conditional_t<is_packed<Leaf>, key_copy<K>, const K*>;

// The key at which a node would be halved, or null if it has fewer than two.
template <class Handle, class Node>
Handle middle_key(const Node& node) noexcept {
  return node.size() < 2 ? Handle() : Handle(node.key(node.size() / 2));
}

}  // namespace grain::detail
