// The formats of a packed leaf, and the search in it.
//
// Neighbouring keys are often close, so a leaf stores them in the narrowest lanes that their span
// allows, and gives the room to more items. With 8-byte values and `Wide` at 30, in bytes:
//
//     0        16       24          128      192      256           512
//     | header | origin | 48 x 16 bits | 48 values                    |
//     | header | origin | 40 x 32 bits          | 40 values           |
//     | header | 30 x 64 bits                            | 30 values  |
//
// A search then reads two lines where it would read six, and more of the map stays in the cache.
//
// The header's count holds the format too. An optimistic reader loads it once, and so never looks
// outside the node. All else that it finds may be wrong until it validates.
#pragma once

#include <grain/trees/node/fat_node.h>
#include <grain/trees/node/packed_keys.h>

namespace grain::detail {

// A search's mask has a bit for each lane, the header's included.
inline constexpr size_t most_wide_keys = 30;

template <class Order, class V, size_t Wide>
class packed_items : public fat_header, line_aligned {
  using K = typename Order::key_type;
  static_assert(Wide >= 4 && Wide <= most_wide_keys);

 protected:
  static constexpr size_t value_size = std::is_same_v<V, no_value> ? 0 : sizeof(V);

  template <class Lane>
  struct format {
    using lane = Lane;
    static constexpr size_t code = 3 - std::countr_zero(sizeof(Lane));
    static constexpr uint64_t reach = static_cast<Lane>(~uint64_t{0});
    static constexpr size_t capacity = Wide * 16 / (8 + sizeof(Lane));
    // These three are offsets in the node.
    static constexpr size_t lanes = fat_header_size + (code == 0 ? 0 : 8);
    static constexpr size_t values = round_up(lanes + capacity * sizeof(Lane), 16);
    static constexpr size_t end = round_up(values + capacity * value_size, 8);
  };
  using narrow = format<uint16_t>;
  using middling = format<uint32_t>;
  using wide = format<uint64_t>;

  static constexpr size_t code_shift = 8;
  static constexpr size_t bytes = max_of(narrow::end, max_of(middling::end, wide::end));

 public:
  template <bool Optimistic>
  using run = item_run<K, V, packed_keys<Order, Optimistic>>;

  [[nodiscard]] GRAIN_INLINE size_t size() const noexcept {
    return count.load(relaxed) % (1U << code_shift);
  }

  // The items from `first` up to `last`, as far as there are any.
  template <class Reader>
  GRAIN_INLINE run<Reader::optimistic> items(size_t first, size_t last, Reader) noexcept {
    return with_format([&](auto layout, size_t size) GRAIN_INLINE_LAMBDA {
      const size_t end = min_of(last, size);
      const size_t start = min_of(first, end);
      return run<Reader::optimistic>{keys<Reader::optimistic>(layout) + start, value(layout, start),
                                     end - start};
    });
  }

  // These two are not for optimistic readers.
  [[nodiscard]] GRAIN_INLINE packed_keys<Order, false> key(size_t i) const noexcept {
    return with_format([&](auto layout, size_t) { return keys<false>(layout); }) + i;
  }
  GRAIN_INLINE V* payload(size_t i) noexcept {
    return with_format([&](auto layout, size_t) { return value(layout, i); });
  }

  // As in sorted_keys.
  template <bool Past, size_t First, class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE size_t rank(const Order& order, const Probe& probe, size_t limit,
                                         Reader reader) const noexcept {
    static_assert(First == 0);
    return with_format([&](auto layout, size_t size) GRAIN_INLINE_LAMBDA {
      return rank_in<Past>(layout, order, probe, min_of(limit, size), reader);
    });
  }

  template <class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE node_position<V> find(const Order& order, const Probe& probe,
                                                   Reader reader) noexcept {
    return with_format([&]<class Format>(Format layout, size_t size) GRAIN_INLINE_LAMBDA {
      if (size == 0) [[unlikely]] {
        return node_position<V>{0, value(layout, 0), false};
      }
      // Leaving out the last key gives a slot that is in use, with no further test.
      if constexpr (std::is_same_v<Probe, K>) {
        const uint64_t start = origin<Reader::optimistic>(layout);
        const uint64_t distance = ordinal_of<Order>(probe) - start;
        if (distance > Format::reach) [[unlikely]] {
          return node_position<V>{ordinal_of<Order>(probe) < start ? 0 : size, value(layout, 0),
                                  false};
        }
        const size_t i = rank_of_lane<false>(layout, distance, size - 1, reader);
        const uint64_t held = lane<Format, Reader::optimistic>(i);
        return node_position<V>{i + size_t{held < distance}, value(layout, i), held == distance};
      } else {
        const size_t i = rank_in<false>(layout, order, probe, size - 1, reader);
        const K held = keys<Reader::optimistic>(layout)[i];
        const bool before = order.less(held, probe);
        return node_position<V>{i + size_t{before}, value(layout, i),
                                !before && !order.less(probe, held)};
      }
    });
  }

  // The size, if `probe` comes after every key here, and otherwise zero.
  template <class Reader>
  [[nodiscard]] GRAIN_INLINE size_t size_if_before(K probe, Reader) const noexcept {
    return with_format([&]<class Format>(Format layout, size_t size) GRAIN_INLINE_LAMBDA {
      if (size == 0) return size;
      const uint64_t last =
          origin<Reader::optimistic>(layout) + lane<Format, Reader::optimistic>(size - 1);
      return last < ordinal_of<Order>(probe) ? size : 0;
    });
  }

  template <class Isa = scalar_isa>
  static GRAIN_INLINE void prefetch(const void* node) noexcept {
    detail::prefetch<std::is_same_v<Isa, scalar_isa> ? 0 : 2 * cache_line, bytes>(node);
  }

  static GRAIN_INLINE void prefetch_keys(const void* node) noexcept {
    detail::prefetch<0, wide::values>(node);
  }

  [[nodiscard]] bool is_sorted(const Order&, size_t) const noexcept {
    const auto held = key(0);
    for (size_t i = 1; i < size(); ++i) {
      if (held.ordinal(i - 1) >= held.ordinal(i)) return false;
    }
    return true;
  }

 protected:
  packed_items() noexcept {}

  // Returns use(format, size).
  template <class Use>
  GRAIN_INLINE auto with_format(Use use) const noexcept {
    const size_t shape = count.load(relaxed);
    if (shape >= narrow::code << code_shift) return use(narrow{}, shape % (1U << code_shift));
    if (shape >= middling::code << code_shift) return use(middling{}, shape % (1U << code_shift));
    return use(wide{}, shape);
  }

  template <class Format>
  GRAIN_INLINE void resize(Format, size_t size) noexcept {
    count.store(static_cast<uint16_t>(Format::code << code_shift | size), relaxed);
  }

  [[nodiscard]] GRAIN_INLINE unsigned char* at(size_t offset) const noexcept {
    return reinterpret_cast<unsigned char*>(const_cast<uint64_t*>(words_)) + offset -
           fat_header_size;
  }

  template <bool Optimistic, class Format>
  [[nodiscard]] GRAIN_INLINE uint64_t origin(Format) const noexcept {
    if constexpr (Format::code == wide::code) return 0;
    return Optimistic ? racy_value(words_) : words_[0];
  }

  template <bool Optimistic, class Format>
  [[nodiscard]] GRAIN_INLINE packed_keys<Order, Optimistic> keys(Format layout) const noexcept {
    return {words_, 8 * (Format::lanes - fat_header_size), 8 * sizeof(typename Format::lane),
            origin<Optimistic>(layout)};
  }

  template <class Format, bool Optimistic>
  [[nodiscard]] GRAIN_INLINE uint64_t lane(size_t i) const noexcept {
    if constexpr (Optimistic && GRAIN_WATCHED) return keys<true>(Format{}).lane(i);
    typename Format::lane held;
    __builtin_memcpy(&held, at(Format::lanes) + i * sizeof(held), sizeof(held));
    return held;
  }

  template <class Format>
  GRAIN_INLINE V* value(Format, size_t i) noexcept {
    return reinterpret_cast<V*>(at(Format::values) + i * value_size);
  }

  uint64_t words_[(bytes - fat_header_size) / 8];

 private:
  template <bool Past, class Format, class Reader>
  [[nodiscard]] GRAIN_INLINE size_t rank_of_lane(Format, uint64_t distance, size_t size,
                                                 Reader) const noexcept {
    using isa = typename Reader::isa;
    using lane_type = typename Format::lane;
    if constexpr (std::is_same_v<isa, scalar_isa>) {
      return partition_point(0, size, [&](size_t i) {
        const uint64_t held = lane<Format, Reader::optimistic>(i);
        return Past ? held <= distance : held < distance;
      });
    } else {
      constexpr size_t lines = round_up(Format::values, cache_line) / cache_line;
      return count_preceding<Past, Format::lanes / sizeof(lane_type), 0>(
          isa::template compare<!Past, lines>(this, static_cast<lane_type>(distance)), size);
    }
  }

  template <bool Past, class Format, class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE size_t rank_in(Format layout, const Order& order, const Probe& probe,
                                            size_t size, Reader reader) const noexcept {
    if constexpr (std::is_same_v<Probe, K>) {
      const uint64_t start = origin<Reader::optimistic>(layout);
      const uint64_t distance = ordinal_of<Order>(probe) - start;
      if (distance > Format::reach) [[unlikely]] {
        return ordinal_of<Order>(probe) < start ? 0 : size;
      }
      return rank_of_lane<Past>(layout, distance, size, reader);
    } else {
      if constexpr (std::is_integral_v<Probe>) {
        if (order.is_some_key(probe)) [[likely]] {
          return rank_in<Past>(layout, order, static_cast<K>(probe), size, reader);
        }
      }
      const auto held = keys<Reader::optimistic>(layout);
      return partition_point(0, size, [&](size_t i) {
        return Past ? !order.less(probe, held[i]) : order.less(held[i], probe);
      });
    }
  }
};

}  // namespace grain::detail
