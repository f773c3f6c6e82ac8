// ca_set: ca_map without values. See <grain/trees/ca_map.h> for what each call promises.
//
// It has insert(key), each of the map's shared calls that involves no value, and the calls below.
// Callbacks take (const K&), and queries give keys.
#pragma once

#include <grain/trees/ca_map.h>
#include <grain/trees/common/set_of.h>

namespace grain {

template <class K, class Compare = less, class Alloc = slab_allocator, class Policy = ca_policy>
class ca_set : public detail::ordered_set_of<ca_map<K, no_value, Compare, Alloc, Policy>> {
  using map = ca_map<K, no_value, Compare, Alloc, Policy>;
  using twin = detail::ordered_set_of<map>;
  using twin::map_;
  friend detail::tree_access;

 public:
  // It has contains(key), insert(key) and erase(key).
  using transaction = typename map::transaction;

  using twin::twin;

  optional<K> pop_first() noexcept { return twin::key_of(map_.pop_first()); }
  optional<K> pop_last() noexcept { return twin::key_of(map_.pop_last()); }

  template <class Lo = K, class Hi = K>
  status erase_range(const Lo& lo, const Hi& hi, size_t* count = nullptr) noexcept {
    return map_.erase_range(lo, hi, count);
  }

  template <class Range = std::initializer_list<K>>
  status insert_bulk(const Range& keys, size_t* count = nullptr) noexcept {
    return map_.insert_bulk(keys, count);
  }

  template <class Range = std::initializer_list<K>>
  status erase_bulk(const Range& keys, size_t* count = nullptr) noexcept {
    return map_.erase_bulk(keys, count);
  }

  template <class Range = std::initializer_list<K>, class Fn>
  status transact(const Range& keys, Fn&& fn) noexcept {
    return map_.transact(keys, fn);
  }

  friend void swap(ca_set& one, ca_set& other) noexcept { one.swap(other); }

  void reclaim() noexcept { map_.reclaim(); }
  [[nodiscard]] tree_stats stats() const noexcept { return map_.stats(); }
};

}  // namespace grain
