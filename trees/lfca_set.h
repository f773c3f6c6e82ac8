// lfca_set: lfca_map without values. See <grain/trees/lfca_map.h> for what each call promises.
//
// It has insert(key), each of the map's shared calls that involves no value, and the calls below.
// Callbacks take (const K&), and queries and a snapshot's iterators give keys.
#pragma once

#include <grain/trees/common/set_of.h>
#include <grain/trees/lfca_map.h>

namespace grain {

template <class K, class Compare = less, class Alloc = slab_allocator, class Policy = lfca_policy>
class lfca_set : public detail::ordered_set_of<lfca_map<K, no_value, Compare, Alloc, Policy>> {
  using map = lfca_map<K, no_value, Compare, Alloc, Policy>;
  using twin = detail::ordered_set_of<map>;
  using twin::map_;
  friend detail::tree_access;

 public:
  using snapshot_type = typename map::snapshot_type;

  using twin::twin;

  [[nodiscard]] snapshot_type snapshot() const noexcept { return map_.snapshot(); }

  [[nodiscard]] optional<lfca_set> clone() const noexcept {
    optional<map> copy = map_.clone();
    if (!copy) return {};
    return {lfca_set(moved_map{*copy})};
  }

  status try_pop_first(optional<K>& taken) noexcept { return try_pop(&map::try_pop_first, taken); }
  status try_pop_last(optional<K>& taken) noexcept { return try_pop(&map::try_pop_last, taken); }
  optional<K> pop_first() noexcept { return twin::key_of(map_.pop_first()); }
  optional<K> pop_last() noexcept { return twin::key_of(map_.pop_last()); }

  friend void swap(lfca_set& one, lfca_set& other) noexcept { one.swap(other); }

  [[nodiscard]] tree_stats stats() const noexcept { return map_.stats(); }

 private:
  // The constructors pass on only what is const.
  struct moved_map {
    operator map() const noexcept { return std::move(source); }
    map& source;
  };

  template <class Pop>
  status try_pop(Pop pop, optional<K>& taken) noexcept {
    optional<typename map::entry> item;
    const status result = (map_.*pop)(item);
    taken = twin::key_of(std::move(item));
    return result;
  }
};

}  // namespace grain
