// The calls that all maps, sets and snapshots share. Keys are int, and values long.
#pragma once

#include <grain/alloc/slab_allocator.h>
#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/compare.h>
#include <grain/trees/concepts.h>
#include <grain/trees/entry.h>

#include <concepts>

#include "expect.h"

namespace released {

using grain::status;
using item = grain::entry<int, long>;

// A callback that spells the keys it meets as decimal digits. One type keeps instantiations few.
struct digits {
  bool operator()(const int& key) {
    seen = 10 * seen + key;
    return key != stop_at;
  }
  bool operator()(const int& key, const long& value) {
    EXPECT(value == 10L * key);
    return (*this)(key);
  }
  bool gave(status result, int expected) {
    const bool same = result == status::ok && seen == expected;
    seen = 0;
    return same;
  }
  int stop_at = 0;
  int seen = 0;
};

inline void add_one(long& value) { ++value; }

inline bool is(const grain::optional<int>& found, int key) { return found == key; }
inline bool is(const grain::optional<item>& found, int key) {
  return found == item{key, 10L * key};
}

// Leaves the keys 1, 3 and 5, in a map each with ten times its value.
template <class Collection>
void fill(Collection& all) {
  for (const int key : {3, 1, 5}) {
    if constexpr (grain::concurrent_map<Collection>) {
      EXPECT(all.insert(key, 10L * key) == status::ok);
    } else {
      EXPECT(all.insert(key) == status::ok);
    }
  }
}

template <class Collection, class KeyFunction>
void use_constructors() {
  static_assert(std::same_as<typename Collection::key_type, int>);
  static_assert(std::same_as<typename Collection::allocator_type, grain::slab_allocator>);
  static constinit Collection constant;
  const Collection with_allocator(grain::slab_allocator{});
  const Collection with_function(KeyFunction{});
  const Collection with_both(KeyFunction{}, grain::slab_allocator{});
  EXPECT(constant.empty() && with_allocator.empty() && with_function.empty() && with_both.empty());
}

// These two take an empty collection and leave it so.
template <grain::concurrent_set Set>
void use_set(Set& set) {
  const Set& view = set;
  fill(set);
  EXPECT(set.insert(3) == status::exists);
  EXPECT(view.contains(3) && !view.contains(2) && view.size() == 3 && !view.empty());
  EXPECT(set.erase(3) == status::ok && set.erase(3) == status::not_found);
  digits met;
  EXPECT(view.for_each(met) == status::ok && (met.seen == 15 || met.seen == 51));
  set.clear();
  EXPECT(view.empty() && view.check());
}

template <grain::concurrent_map Map>
void use_map(Map& map) {
  static_assert(std::same_as<typename Map::mapped_type, long>);
  static_assert(std::same_as<typename Map::entry, item>);
  const Map& view = map;
  fill(map);
  EXPECT(map.insert(3, 0) == status::exists && view.find(3) == 30L && !view.find(2));
  EXPECT(view.contains(3) && !view.contains(2) && view.size() == 3 && !view.empty());
  EXPECT(map.insert_or_assign(3, 7) == status::ok && view.find(3) == 7L);
  EXPECT(map.update(3, add_one) == status::ok && map.update(2, add_one) == status::not_found);
  EXPECT(map.upsert(3, 0, add_one) == status::ok && view.find(3) == 9L);
  EXPECT(map.upsert(2, 4, add_one) == status::ok && view.find(2) == 4L);
  EXPECT(map.compare_exchange(2, 5, 6) == status::mismatch);
  EXPECT(map.compare_exchange(2, 4, 6) == status::ok);
  EXPECT(map.compare_exchange(4, 4, 6) == status::not_found);
  EXPECT(map.extract(2) == 6L && !map.extract(2));
  EXPECT(map.erase(3) == status::ok && map.erase(3) == status::not_found);
  digits met;
  EXPECT(view.for_each(met) == status::ok && (met.seen == 15 || met.seen == 51));
  map.clear();
  EXPECT(view.empty() && view.check());
}

// Takes what fill() leaves.
template <class View>
void use_ordered_reads(const View& view) {
  EXPECT(is(view.first(), 1) && is(view.last(), 5));
  EXPECT(is(view.ceiling(3), 3) && is(view.ceiling(4), 5) && !view.ceiling(6));
  EXPECT(is(view.floor(3), 3) && is(view.floor(2), 1) && !view.floor(0));
  EXPECT(is(view.next(3), 5) && !view.next(5) && is(view.prev(3), 1) && !view.prev(1));
  digits met;
  EXPECT(met.gave(view.scan(1, 3, met), 13) && met.gave(view.scan_reverse(1, 3, met), 31));
  EXPECT(met.gave(view.scan_from(2, met), 35) && met.gave(view.scan_reverse_from(4, met), 31));
  EXPECT(met.gave(view.for_each(met), 135) && met.gave(view.for_each_reverse(met), 531));
  met.stop_at = 3;
  EXPECT(met.gave(view.for_each(met), 13));
}

// Takes an empty map or set, and leaves it filled.
template <class Collection>
void use_ordered(Collection& all) {
  static_assert(std::same_as<typename Collection::key_compare, grain::less>);
  use_constructors<Collection, grain::less>();
  if constexpr (grain::ordered_map<Collection>) {
    use_map(all);
  } else {
    static_assert(grain::ordered_set<Collection>);
    use_set(all);
  }
  fill(all);
  use_ordered_reads(all);
}

}  // namespace released
