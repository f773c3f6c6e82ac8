// Makes a map_subject of any map with the common interface, or a part of it. The map's allocator is
// lent_allocator.
//
// `Items` says which keys and values the numbers in a call stand for, and how they are passed:
//
//     key(number, use), value(number, use)    a key or a value
//     number_of(key), number_in(value)        the ways back
//     key_argument(number, use), value_argument(number, use), list_argument(vector)
//                                             a temporary whose operator* gives the argument
//     view_of(key)                            the key, or another type that finds it
//     in_change                               an object that spans a callback that changes items
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/host.h>
#include <grain/lib/status.h>

#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "tests/support/maps/subject.h"

// How each verb is called. A macro, because the same words also ask whether a map has the call.
#define GRAIN_MAP_CALLS(X)                                                               \
  X(insert, *key(call.key, use::kept), *value(call.value, use::kept))                    \
  X(insert_or_assign, *key(call.key, use::kept), *value(call.value, use::kept))          \
  X(upsert, *key(call.key, use::kept), *value(call.value, use::kept), updater{note})     \
  X(insert_bulk, *pairs_of(call), &call.result.count)                                    \
  X(transact, *keys_of(call), transaction{note})                                         \
  X(update, Items::view_of(*key(call.key)), updater{note})                               \
  X(compare_exchange, Items::view_of(*key(call.key)), *value(call.expected),             \
    *value(call.value, use::kept))                                                       \
  X(erase, *key(call.key))                                                               \
  X(extract, Items::view_of(*key(call.key)))                                             \
  X(pop_first)                                                                           \
  X(pop_last)                                                                            \
  X(update_range, *key(call.key), *key(call.hi, use::far_bound), updater{note})          \
  X(erase_range, *key(call.key), *key(call.hi), &call.result.count)                      \
  X(erase_bulk, *keys_of(call), &call.result.count)                                      \
  X(clear)                                                                               \
  X(scan, *key(call.key), *key(call.hi, use::far_bound), reader{note})                   \
  X(scan_reverse, *key(call.key, use::far_bound), *key(call.hi), reader{note})           \
  X(scan_from, Items::view_of(*key(call.key)), reader{note})                             \
  X(scan_reverse_from, Items::view_of(*key(call.key)), reader{note})                     \
  X(for_each, reader{note})                                                              \
  X(for_each_reverse, reader{note})                                                      \
  X(find, Items::key(call.key, use::sought))                                             \
  X(contains, Items::key(call.key, use::sought))                                         \
  X(first)                                                                               \
  X(last)                                                                                \
  X(ceiling, Items::key(call.key, use::sought))                                          \
  X(floor, Items::key(call.key, use::sought))                                            \
  X(next, Items::key(call.key, use::sought))                                             \
  X(prev, Items::key(call.key, use::sought))                                             \
  X(empty)                                                                               \
  X(size)                                                                                \
  X(check)                                                                               \
  X(emplace, *key(call.key, use::kept), maker{note})                                     \
  X(erase_if, Items::view_of(*key(call.key)), predicate{note})                           \
  X(visit, Items::view_of(*key(call.key)), value_reader{note})                           \
  X(find_many, keys_in(call), value_reader{note})                                        \
  X(estimate_count, Items::key(call.key, use::sought), Items::key(call.hi, use::sought)) \
  X(reclaim)

namespace grain::test {

// What a map does with an argument. A far bound is the one at which a call stops.
enum class use { sought, kept, far_bound };

// What a call that returns an optional may return instead, if it can run out of memory.
template <class Optional>
struct attempt {
  status result = status::ok;
  Optional found;
};

// Only the `Wanted` verbs are compiled.
template <class Map, class Items, verb_set Wanted = every_verb>
class map_adapter final : public map_subject {
  using K = typename Map::key_type;
  using V = typename Map::mapped_type;

  static item item_of(const K& key, const V& value) {
    return {Items::number_of(key), Items::number_in(value)};
  }

  struct recorder {
    // Out of line, since a compiler is slow over one function with every call inlined in it.
    template <class Call>
    GRAIN_NOINLINE void outcome_of(Call make_call) const {
      if constexpr (std::is_void_v<decltype(make_call())>) {
        make_call();
      } else {
        take(make_call());
      }
    }

    void take(status result) const { call.result.status = outcome(result); }
    void take(size_t count) const {
      if (call.what != verb::estimate_count) {
        call.result.count = count;
      } else if (count > SIZE_MAX / 2) {  // No model can say more of an estimate.
        grain_host_panic("an estimate has wrapped round");
      }
    }
    void take(bool yes) const { call.result.status = yes ? outcome::ok : outcome::not_found; }
    template <class Optional>
    void take(const attempt<Optional>& made) const {
      take(made.found);
      take(made.result);
    }
    template <class Optional>
    void take(const Optional& found) const {
      take(found.has_value());
      if (!found.has_value()) return;
      if constexpr (requires { found->key; }) {
        record(call, item_of(found->key, found->value));
      } else {
        record(call, {call.key, Items::number_in(*found)});
      }
    }

    surroundings& around;
    map_operation& call;
  };

  struct reader : recorder {
    GRAIN_NOINLINE bool operator()(const K& key, const V& value) const {
      this->around.delay();
      return on_visit(this->call, item_of(key, value));
    }
  };

  struct value_reader : recorder {
    void operator()(const V& value) const { read(this->call.key, value); }
    void operator()(size_t index, const V& value) const { read(int(index), value); }

    GRAIN_NOINLINE void read(int label, const V& value) const {
      this->around.delay();
      record(this->call, {label, Items::number_in(value)});
    }
  };

  struct predicate : recorder {
    GRAIN_NOINLINE bool operator()(const V& value) const {
      const bool matches = Items::number_in(value) == this->call.expected;
      this->around.delay();
      return matches;
    }
  };

  // The argument of emplace(). It counts the values that are made of it.
  struct maker : recorder {
    GRAIN_NOINLINE operator V() const {
      ++this->call.result.count;
      return Items::value(this->call.value, use::kept);
    }
  };

  struct updater : recorder {
    void operator()(V& value) const { change(this->call.key, value); }
    void operator()(const K& key, V& value) const { change(Items::number_of(key), value); }

    GRAIN_NOINLINE void change(int key, V& value) const {
      [[maybe_unused]] const typename Items::in_change held;
      const item old{key, Items::number_in(value)};
      this->around.delay();
      const V changed = Items::value(on_change(this->call, old), use::kept);
      std::destroy_at(&value);  // A map needs no assignment.
      std::construct_at(&value, changed);
    }
  };

  struct transaction : recorder {
    template <class View>
    bool operator()(View& view) const {
      [[maybe_unused]] const typename Items::in_change held;
      const std::vector<item>& named = this->call.items;
      named_values values(named.size());
      for (size_t i = 0; i < named.size(); ++i) {
        const auto found = view.find(Items::key(named[i].key, use::sought));
        if (found.has_value()) values[i] = int64_t(Items::number_in(*found));
      }
      this->around.delay();
      const bool commit = on_transaction(this->call, values);
      for (size_t i = 0; i < named.size(); ++i) {
        const K key = Items::key(named[i].key, use::sought);
        if (values[i]) {
          view.insert_or_assign(key, Items::value(uint64_t(*values[i]), use::kept));
        } else {
          (void)view.erase(key);
        }
      }
      return commit;
    }
  };

  static auto key(int number, use how = use::sought) { return Items::key_argument(number, how); }
  static auto value(uint64_t number, use how = use::sought) {
    return Items::value_argument(number, how);
  }

  static GRAIN_NOINLINE std::vector<K> keys_in(const map_operation& call) {
    std::vector<K> keys;
    keys.reserve(call.items.size());
    for (const item& each : call.items) keys.push_back(Items::key(each.key, use::sought));
    return keys;
  }

  static auto keys_of(const map_operation& call) { return Items::list_argument(keys_in(call)); }

  static auto pairs_of(const map_operation& call) {
    std::vector<std::pair<K, V>> pairs;
    pairs.reserve(call.items.size());
    for (const item& each : call.items) {
      pairs.emplace_back(Items::key(each.key, use::kept), Items::value(each.value, use::kept));
    }
    return Items::list_argument(std::move(pairs));
  }

 public:
  explicit map_adapter(surroundings& around) : around_(around), map_(lent_allocator{&around}) {}

  static constexpr verb_set verbs() {
    verb_set found = 0;
#define GRAIN_ADD_IF_PRESENT(name, ...)                                                        \
  if constexpr (has(Wanted, verb::name)) {                                                     \
    if (requires(Map & map, map_operation & call, recorder note) { map.name(__VA_ARGS__); }) { \
      found |= set_of({verb::name});                                                           \
    }                                                                                          \
  }
    GRAIN_MAP_CALLS(GRAIN_ADD_IF_PRESENT)
#undef GRAIN_ADD_IF_PRESENT
    // A map that can make a value can move one. To move a trivial one is to copy it.
    if (!std::is_trivially_copyable_v<V> && requires(Map & map, const K& sought, V&& given) {
          map.emplace(sought, std::move(given));
        }) {
      found |= Wanted & set_of({verb::insert_moved, verb::assign_moved});
    }
    return found;
  }

  void perform(map_operation& call) override {
    const recorder note{around_, call};
#define GRAIN_CALL_IF_ASKED(name, ...)                                                           \
  if constexpr (has(verbs(), verb::name)) {                                                      \
    if (call.what == verb::name) return note.outcome_of([&] { return map_.name(__VA_ARGS__); }); \
  }
    GRAIN_MAP_CALLS(GRAIN_CALL_IF_ASKED)
#undef GRAIN_CALL_IF_ASKED
    if constexpr (has(verbs(), verb::insert_moved)) {
      if (call.what == verb::insert_moved) return note.take(move_in<verb::insert_moved>(call));
    }
    if constexpr (has(verbs(), verb::assign_moved)) {
      if (call.what == verb::assign_moved) return note.take(move_in<verb::assign_moved>(call));
    }
    grain_host_panic("a test asked for a call that the map lacks");
  }

  [[nodiscard]] map_shape shape() const override {
    if constexpr (requires { map_.stats().splits; }) {
      const auto stats = map_.stats();
      return {stats.base_nodes, stats.splits, stats.joins};
    }
    if constexpr (requires { map_.shape().adaptations; }) {
      return {.maintenance_steps = map_.shape().adaptations};
    }
    return {};
  }

 private:
  template <verb What>
  GRAIN_NOINLINE status move_in(const map_operation& call) {
    V given = Items::value(call.value, use::kept);
    V& offered = given;
    status result = status::ok;
    if constexpr (What == verb::insert_moved) {
      result = map_.insert(*key(call.key, use::kept), std::move(offered));
    } else {
      result = map_.insert_or_assign(*key(call.key, use::kept), std::move(offered));
    }
    if (result != status::ok && !(given == Items::value(call.value, use::sought))) {
      grain_host_panic("a call that failed has taken its argument");
    }
    return result;
  }

  surroundings& around_;
  Map map_;
};

}  // namespace grain::test
