// Puts a map into the suite, through the adapter in tests/support/maps/:
//
//     const bool entered = enter<ca_map<int, int64_t, less, lent_allocator>>("ca_map<int>");
#pragma once

#include <grain/trees/concepts.h>

#include <memory>
#include <string>
#include <string_view>

#include "tests/support/maps/adapter.h"
#include "tests/trees/suite/keys.h"
#include "tests/trees/suite/meddling.h"
#include "tests/trees/suite/subject.h"

namespace grain::test {

// The adapter's `Items`: awkward keys, in arguments that a callback or a destructor spoils.
template <class K, class V, class Compare>
class spoiled_items {
 public:
  struct in_change : in_callback {
    in_change() { any_argument::spoil_all(); }
  };

  static GRAIN_NOINLINE K key(int rank, use how) {
    return how == use::kept ? to_keep(keys[rank], rank, true) : keys[rank];
  }
  static int number_of(const K& key) { return keys.rank_of(key); }

  static GRAIN_NOINLINE V value(uint64_t number, use how) {
    const V plain = value_for<V>(int64_t(number));
    return how == use::kept ? to_keep(plain, int64_t(number), false) : plain;
  }
  static uint64_t number_in(const V& value) { return uint64_t(test::number_in(value)); }

  // A far bound must be left alone, unless it is trivially copyable.
  static GRAIN_NOINLINE argument<K> key_argument(int rank, use how) {
    return {key(rank, how), keys[(rank + key_count / 2) % key_count],
            how != use::far_bound || std::is_trivially_copyable_v<K>};
  }
  static GRAIN_NOINLINE argument<V> value_argument(uint64_t number, use how) {
    return {value(number, how), wrong_value};
  }
  template <class List>
  static argument<List> list_argument(List list) {
    static const List none;
    return {std::move(list), none};
  }

  // Copying a view does not keep its bytes.
  static decltype(auto) view_of(const K& key) {
    if constexpr (std::is_same_v<K, std::string>) {
      return std::string_view(key);
    } else {
      return key;
    }
  }

 private:
  static inline const key_table<K, Compare> keys;
  static inline const V wrong_value = value_for<V>(-12345);
};

template <class Map>
struct order_of : std::type_identity<std::less<>> {};
template <ordered_map Map>
struct order_of<Map> : std::type_identity<typename Map::key_compare> {};

inline constexpr bool restless = true;

// Of the forms of the plain verbs, only the `Forms` are compiled.
template <concurrent_map Map, verb_set Forms = every_verb>
bool enter(const std::string& name, bool is_restless = false) {
  static_assert(owning_map<Map> && seekable<Map> == ordered_map<Map>);
  using V = typename Map::mapped_type;
  using adapter =
      map_adapter<Map, spoiled_items<typename Map::key_type, V, typename order_of<Map>::type>,
                  plain_verbs | Forms>;
  constexpr bool pops = has(adapter::verbs(), verb::pop_first);
  constexpr bool transacts = has(adapter::verbs(), verb::transact);
  const abilities can{.ordered = ordered_map<Map>,
                      .atomic_scans = pops,
                      .multi_key = has(adapter::verbs(), verb::erase_range),
                      .transacts = transacts,
                      .reruns = !transacts,
                      .mortals = std::is_same_v<V, mortal>,
                      .restless = is_restless,
                      .verbs = adapter::verbs()};
  all_subjects().push_back({name, can, [](surroundings& around) -> std::unique_ptr<map_subject> {
                              return std::make_unique<adapter>(around);
                            }});
  return true;
}

}  // namespace grain::test
