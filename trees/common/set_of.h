// The set twin of any map: the same calls, over a map whose values take no room.
#pragma once

#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/common/callback.h>
#include <grain/trees/entry.h>

#include <initializer_list>
#include <utility>

namespace grain::detail {

// Each call means what it does on Map. Callbacks take (const K&), and
// neighbour queries return keys.
template <class Map>
class set_of {
  using K = typename Map::key_type;

 public:
  using key_type = K;
  using allocator_type = typename Map::allocator_type;

  constexpr set_of() noexcept = default;

  // Takes what the map's constructors take.
  template <class First, class... Rest>
  requires std::constructible_from<Map, const First&, const Rest&...>
  constexpr explicit set_of(const First& first, const Rest&... rest) noexcept
      : map_(first, rest...) {}

  // So that the allocator may be in braces, as a map's may.
  template <class First>
  requires std::constructible_from<Map, const First&, const allocator_type&>
  constexpr explicit set_of(const First& first, const allocator_type& alloc) noexcept
      : map_(first, alloc) {}

  status insert(const K& key) noexcept { return map_.insert(key, no_value{}); }

  template <class Q = K>
  status erase(const Q& key) noexcept {
    return map_.erase(key);
  }

  template <class Q = K>
  [[nodiscard]] bool contains(const Q& key) const noexcept {
    return map_.contains(key);
  }

  // Calls fn(size_t index) for each of the keys that is present.
  template <class Range = std::initializer_list<K>, class Fn>
  size_t find_many(Range&& keys, Fn&& fn) const noexcept {
    static_assert(std::is_invocable_v<Fn&, size_t>,
                  "a set's find_many needs a function that takes (size_t index)");
    return map_.find_many(keys, [&fn](size_t index, no_value) { (void)fn(index); });
  }

  template <class Fn>
  status for_each(Fn&& fn) const noexcept {
    return map_.for_each(key_visitor<K>(fn));
  }

  void swap(set_of& other) noexcept { map_.swap(other.map_); }
  void clear() noexcept { map_.clear(); }
  void reclaim() noexcept { map_.reclaim(); }
  [[nodiscard]] size_t size() const noexcept { return map_.size(); }
  [[nodiscard]] bool empty() const noexcept { return map_.empty(); }
  [[nodiscard]] bool check() const noexcept { return map_.check(); }

 protected:
  Map map_;
};

template <class Map>
class ordered_set_of : public set_of<Map> {
  using K = typename Map::key_type;

 public:
  using key_compare = typename Map::key_compare;
  using set_of<Map>::set_of;

  [[nodiscard]] optional<K> first() const noexcept { return key_of(map_.first()); }
  [[nodiscard]] optional<K> last() const noexcept { return key_of(map_.last()); }

  template <class Q = K>
  [[nodiscard]] optional<K> ceiling(const Q& key) const noexcept {
    return key_of(map_.ceiling(key));
  }
  template <class Q = K>
  [[nodiscard]] optional<K> floor(const Q& key) const noexcept {
    return key_of(map_.floor(key));
  }
  template <class Q = K>
  [[nodiscard]] optional<K> next(const Q& key) const noexcept {
    return key_of(map_.next(key));
  }
  template <class Q = K>
  [[nodiscard]] optional<K> prev(const Q& key) const noexcept {
    return key_of(map_.prev(key));
  }

  template <class Lo = K, class Hi = K, class Fn>
  status scan(const Lo& lo, const Hi& hi, Fn&& fn) const noexcept {
    return map_.scan(lo, hi, key_visitor<K>(fn));
  }
  template <class Lo = K, class Hi = K, class Fn>
  status scan_reverse(const Lo& lo, const Hi& hi, Fn&& fn) const noexcept {
    return map_.scan_reverse(lo, hi, key_visitor<K>(fn));
  }
  template <class Lo = K, class Fn>
  status scan_from(const Lo& lo, Fn&& fn) const noexcept {
    return map_.scan_from(lo, key_visitor<K>(fn));
  }
  template <class Hi = K, class Fn>
  status scan_reverse_from(const Hi& hi, Fn&& fn) const noexcept {
    return map_.scan_reverse_from(hi, key_visitor<K>(fn));
  }
  template <class Fn>
  status for_each_reverse(Fn&& fn) const noexcept {
    return map_.for_each_reverse(key_visitor<K>(fn));
  }

  template <class Lo = K, class Hi = K>
  [[nodiscard]] size_t estimate_count(const Lo& lo, const Hi& hi) const noexcept {
    return map_.estimate_count(lo, hi);
  }

  // The cursor has no value(), and the ranges are of keys.
  [[nodiscard]] auto cursor() const noexcept { return map_.cursor(); }
  [[nodiscard]] auto items() const noexcept { return map_.items(); }
  [[nodiscard]] auto items_reverse() const noexcept { return map_.items_reverse(); }

  template <class Lo = K, class Hi = K>
  [[nodiscard]] auto items(Lo lo, Hi hi) const noexcept {
    return map_.items(std::move(lo), std::move(hi));
  }
  template <class Lo = K, class Hi = K>
  [[nodiscard]] auto items_reverse(Lo lo, Hi hi) const noexcept {
    return map_.items_reverse(std::move(lo), std::move(hi));
  }
  template <class Lo = K>
  [[nodiscard]] auto items_from(Lo lo) const noexcept {
    return map_.items_from(std::move(lo));
  }
  template <class Hi = K>
  [[nodiscard]] auto items_reverse_from(Hi hi) const noexcept {
    return map_.items_reverse_from(std::move(hi));
  }

 protected:
  using set_of<Map>::map_;

  static optional<K> key_of(optional<entry<K, no_value>> item) noexcept {
    return item ? optional<K>(std::move(item->key)) : optional<K>();
  }
};

}  // namespace grain::detail
