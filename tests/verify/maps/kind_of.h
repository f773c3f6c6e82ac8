// Enters a map into the checkers, through the adapter in tests/support/maps/.
//
// Its values convert from and to uint64_t. So do its keys, unless they are those of keys.h.
#pragma once

#include <grain/trees/compare.h>

#include <new>
#include <utility>

#include "tests/support/maps/adapter.h"
#include "tests/verify/maps/keys.h"
#include "tests/verify/maps/kind.h"

namespace grain::verify {

// Enough to search and to change the nodes in every way, for a map that differs from another only
// in its keys. They compile in a fraction of the time that all take.
inline constexpr verb_set searching_verbs =
    set_of({verb::insert, verb::insert_or_assign, verb::erase, verb::scan, verb::scan_reverse,
            verb::for_each, verb::find, verb::ceiling, verb::prev, verb::size, verb::check});

template <class T>
struct plain_argument {
  const T& operator*() const { return given; }

  T given;
};

// The adapter's `Items`. Arguments are passed as they are.
template <class K, class V, bool Reversed>
struct plain_items {
  struct in_change {};

  static GRAIN_NOINLINE K key(int number, use /*how*/) {
    if constexpr (std::is_integral_v<K>) {
      return K(integer_keys::of<K>(Reversed).key_for(number));
    } else if constexpr (std::is_same_v<K, std::string>) {
      return text_for(number);
    } else {
      return K(number);
    }
  }
  static int number_of(const K& key) {
    if constexpr (std::is_integral_v<K>) {
      return integer_keys::of<K>(Reversed).number_of(uint64_t(key));
    } else if constexpr (std::is_same_v<K, std::string>) {
      return number_of_text(key);
    } else {
      return int(uint64_t(key));
    }
  }

  static V value(uint64_t number, use /*how*/) { return V(number); }
  static uint64_t number_in(const V& value) { return uint64_t(value); }

  static plain_argument<K> key_argument(int number, use how) { return {key(number, how)}; }
  static plain_argument<V> value_argument(uint64_t number, use how) { return {value(number, how)}; }
  template <class List>
  static plain_argument<List> list_argument(List list) {
    return {std::move(list)};
  }
  static const K& view_of(const K& key) { return key; }
};

template <class Map>
concept descends = std::is_same_v<typename Map::key_compare, greater>;

template <class Map, verb_set Wanted = every_verb>
map_kind kind_of(map_promises promises = {}) {
  using items = plain_items<typename Map::key_type, typename Map::mapped_type, descends<Map>>;
  using adapter = map_adapter<Map, items, Wanted>;
  return {promises, adapter::verbs(), sizeof(adapter), alignof(adapter),
          [](void* place, surroundings& around) -> map_subject* {
            return ::new (place) adapter(around);
          }};
}

}  // namespace grain::verify
