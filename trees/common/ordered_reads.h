// The neighbour queries, scans and cursors of an ordered map, from two functions of its own.
// <grain/trees/ca_map.h> says what each call means.
#pragma once

#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/common/arguments.h>
#include <grain/trees/common/cursor.h>
#include <grain/trees/common/item_range.h>
#include <grain/trees/container.h>
#include <grain/trees/entry.h>
#include <grain/trees/keys/key_order.h>

namespace grain::detail {

// A map, and not a snapshot, which has iterators and is often a temporary.
template <class Self>
concept has_cursors = requires {
  typename Self::mapped_type;
};

// `Self` has nearest<Way, Strict>(from) and walk<Way>(from, to, fn). A bound may be `unbounded`,
// and `from` is where a walk starts. A walk must not read `from` after it has called `fn`. If
// its comparator has state, `Self` also has key_ordering(), which gives its Order.
template <class Self, class Order, class Item>
class ordered_reads {
  using K = typename Order::key_type;
  static constexpr direction up = direction::ascending;
  static constexpr direction down = direction::descending;

 public:
  [[nodiscard]] optional<Item> first() const noexcept { return near<up, false>(unbounded{}); }
  [[nodiscard]] optional<Item> last() const noexcept { return near<down, false>(unbounded{}); }

  template <class Q = K>
  [[nodiscard]] optional<Item> ceiling(const Q& key) const noexcept {
    return near<up, false>(Order::as_key(key));
  }
  template <class Q = K>
  [[nodiscard]] optional<Item> floor(const Q& key) const noexcept {
    return near<down, false>(Order::as_key(key));
  }
  template <class Q = K>
  [[nodiscard]] optional<Item> next(const Q& key) const noexcept {
    return near<up, true>(Order::as_key(key));
  }
  template <class Q = K>
  [[nodiscard]] optional<Item> prev(const Q& key) const noexcept {
    return near<down, true>(Order::as_key(key));
  }

  template <class Lo = K, class Hi = K, class Fn>
  status scan(const Lo& lo, const Hi& hi, Fn&& fn) const noexcept {
    return over<up>(Order::as_key(lo), Order::as_key(hi), fn);
  }
  template <class Lo = K, class Hi = K, class Fn>
  status scan_reverse(const Lo& lo, const Hi& hi, Fn&& fn) const noexcept {
    return over<down>(Order::as_key(hi), Order::as_key(lo), fn);
  }
  template <class Lo = K, class Fn>
  status scan_from(const Lo& lo, Fn&& fn) const noexcept {
    return over<up>(Order::as_key(lo), unbounded{}, fn);
  }
  template <class Hi = K, class Fn>
  status scan_reverse_from(const Hi& hi, Fn&& fn) const noexcept {
    return over<down>(Order::as_key(hi), unbounded{}, fn);
  }
  template <class Fn>
  status for_each(Fn&& fn) const noexcept {
    return over<up>(unbounded{}, unbounded{}, fn);
  }
  template <class Fn>
  status for_each_reverse(Fn&& fn) const noexcept {
    return over<down>(unbounded{}, unbounded{}, fn);
  }

  // A cursor that is on no item. See <grain/trees/common/cursor.h>.
  template <has_cursors Map = Self>
  [[nodiscard]] auto cursor() const noexcept {
    return map_cursor<ordered_reads, Order, typename Map::mapped_type>(*this);
  }

  // The items of each scan above, as a range that a cursor walks.
  template <has_cursors Map = Self>
  [[nodiscard]] auto items() const noexcept {
    return between<up, Map>(unbounded{}, unbounded{});
  }
  template <has_cursors Map = Self>
  [[nodiscard]] auto items_reverse() const noexcept {
    return between<down, Map>(unbounded{}, unbounded{});
  }
  template <class Lo = K, class Hi = K, has_cursors Map = Self>
  [[nodiscard]] auto items(Lo lo, Hi hi) const noexcept {
    return between<up, Map>(std::move(lo), std::move(hi));
  }
  template <class Lo = K, class Hi = K, has_cursors Map = Self>
  [[nodiscard]] auto items_reverse(Lo lo, Hi hi) const noexcept {
    return between<down, Map>(std::move(hi), std::move(lo));
  }
  template <class Lo = K, has_cursors Map = Self>
  [[nodiscard]] auto items_from(Lo lo) const noexcept {
    return between<up, Map>(std::move(lo), unbounded{});
  }
  template <class Hi = K, has_cursors Map = Self>
  [[nodiscard]] auto items_reverse_from(Hi hi) const noexcept {
    return between<down, Map>(std::move(hi), unbounded{});
  }

 private:
  template <class, class, class>
  friend class map_cursor;

  [[nodiscard]] GRAIN_INLINE decltype(auto) ordering() const noexcept {
    if constexpr (std::is_empty_v<Order> && std::is_default_constructible_v<Order>) {
      return Order();
    } else {
      return static_cast<const Self*>(this)->key_ordering();
    }
  }

  template <direction Way, class Map, class From, class To>
  auto between(From from, To to) const noexcept {
    static_assert(std::is_copy_constructible_v<typename Map::mapped_type>,
                  "items() needs values that can be copied; cursor() gives the keys alone");
    return item_range<decltype(cursor<Map>()), Way, From, To>(cursor<Map>(), std::move(from),
                                                              std::move(to));
  }

  template <direction Way, bool Strict, class From>
  GRAIN_INLINE optional<Item> near(const From& from) const noexcept {
    return static_cast<const Self*>(this)->template nearest<Way, Strict>(from);
  }

  template <direction Way, class From, class To, class Fn>
  GRAIN_INLINE status over(const From& from, const To& to, Fn& fn) const noexcept {
    const copy_if_trivial<From> start = from;
    const copy_if_trivial<To> end = to;
    return static_cast<const Self*>(this)->template walk<Way>(start, end, fn);
  }
};

}  // namespace grain::detail
