// Makes a map_subject of any map with the common interface, or a part of it.
//
// The map's allocator is lent_allocator, and its values convert from and to uint64_t. So do its
// keys, unless they are those of keys.h. It records fixed calls for a judge, where
// tests/trees/suite/subject_of.h passes a test's callbacks.
#pragma once

#include <grain/lib/status.h>
#include <grain/trees/compare.h>

#include <new>
#include <utility>
#include <vector>

#include "tests/verify/maps/keys.h"
#include "tests/verify/maps/subject.h"

// How each verb is called. A macro, because the same words also ask whether a map has the call.
#define GRAIN_MAP_CALLS(X)                           \
  X(insert, key, value)                              \
  X(insert_or_assign, key, value)                    \
  X(upsert, key, value, updater{note})               \
  X(insert_bulk, pairs_of(call), &call.result.count) \
  X(transact, keys_of(call), rotation{note})         \
  X(update, key, updater{note})                      \
  X(compare_exchange, key, V(call.expected), value)  \
  X(erase, key)                                      \
  X(extract, key)                                    \
  X(pop_first)                                       \
  X(pop_last)                                        \
  X(update_range, key, hi, updater{note})            \
  X(erase_range, key, hi, &call.result.count)        \
  X(erase_bulk, keys_of(call), &call.result.count)   \
  X(clear)                                           \
  X(scan, key, hi, visitor{note})                    \
  X(scan_reverse, key, hi, visitor{note})            \
  X(scan_from, key, visitor{note})                   \
  X(scan_reverse_from, key, visitor{note})           \
  X(for_each, visitor{note})                         \
  X(for_each_reverse, visitor{note})                 \
  X(find, key)                                       \
  X(contains, key)                                   \
  X(first)                                           \
  X(last)                                            \
  X(ceiling, key)                                    \
  X(floor, key)                                      \
  X(next, key)                                       \
  X(prev, key)                                       \
  X(empty)                                           \
  X(size)                                            \
  X(check)

namespace grain::verify {

// What a call that returns an optional may return instead, if it can run out of memory.
template <class Optional>
struct attempt {
  status result = status::ok;
  Optional found;
};

// Enough to search and to change the nodes in every way, for a map that differs from another only
// in its keys. They compile in a fraction of the time that all take.
inline constexpr verb_set searching_verbs =
    set_of({verb::insert, verb::insert_or_assign, verb::erase, verb::scan, verb::scan_reverse,
            verb::for_each, verb::find, verb::ceiling, verb::prev, verb::size, verb::check});

inline constexpr verb_set all_verbs = ~verb_set{0};

template <class Map, verb_set Wanted = all_verbs>
class map_adapter final : public map_subject {
  using K = typename Map::key_type;
  using V = typename Map::mapped_type;

  static constexpr bool reversed = requires {
    requires std::is_same_v<typename Map::key_compare, greater>;
  };

  static K key_for(int number) {
    if constexpr (std::is_integral_v<K>) {
      return K(integer_keys::of<K>(reversed).key_for(number));
    } else if constexpr (std::is_same_v<K, std::string>) {
      return text_for(number);
    } else {
      return K(number);
    }
  }
  static int number_of(const K& key) {
    if constexpr (std::is_integral_v<K>) {
      return integer_keys::of<K>(reversed).number_of(uint64_t(key));
    } else if constexpr (std::is_same_v<K, std::string>) {
      return number_of_text(key);
    } else {
      return int(uint64_t(key));
    }
  }

  struct recorder {
    __attribute__((noinline)) void saw(int key, uint64_t value) const {
      call.result.seen.push_back({key, value});
    }

    template <class Call>
    void outcome_of(Call make_call) const {
      if constexpr (std::is_void_v<decltype(make_call())>) {
        make_call();
      } else {
        take(make_call());
      }
    }

    void take(status result) const { call.result.status = outcome(result); }
    void take(size_t count) const { call.result.count = count; }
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
        saw(number_of(found->key), uint64_t(found->value));
      } else {
        saw(call.key, uint64_t(*found));
      }
    }

    surroundings& around;
    map_operation& call;
  };

  struct visitor : recorder {
    bool operator()(const K& key, const V& value) const {
      this->around.delay();
      this->saw(number_of(key), uint64_t(value));
      return this->call.result.seen.size() < this->call.limit;
    }
  };

  struct updater : recorder {
    void operator()(V& value) const { change(this->call.key, value); }
    void operator()(const K& key, V& value) const { change(number_of(key), value); }

    void change(int key, V& value) const {
      const auto old = uint64_t(value);
      this->saw(key, old);
      this->around.delay();
      value = V(old + this->call.value);
    }
  };

  struct rotation : recorder {
    template <class Transaction>
    bool operator()(Transaction& keys) const {
      for (const item& each : this->call.items) {
        const auto found = keys.find(key_for(each.key));
        this->saw(each.key, found.has_value() ? uint64_t(*found) : 0);
      }
      this->around.delay();
      const auto& old = this->call.result.seen;
      for (size_t i = 0; i < old.size(); ++i) {
        if (const uint64_t value = old[(i + 1) % old.size()].value; value != 0) {
          keys.insert_or_assign(key_for(old[i].key), V(value));
        } else {
          (void)keys.erase(key_for(old[i].key));
        }
      }
      return !this->call.gives_up;
    }
  };

  static std::vector<K> keys_of(const map_operation& call) {
    std::vector<K> keys;
    keys.reserve(call.items.size());
    for (const item& each : call.items) keys.push_back(key_for(each.key));
    return keys;
  }

  static std::vector<std::pair<K, V>> pairs_of(const map_operation& call) {
    std::vector<std::pair<K, V>> pairs;
    pairs.reserve(call.items.size());
    for (const item& each : call.items) pairs.emplace_back(key_for(each.key), V(each.value));
    return pairs;
  }

 public:
  explicit map_adapter(surroundings& around) : around_(around), map_(lent_allocator{&around}) {}

  static constexpr verb_set verbs() {
#define GRAIN_BIT_IF_PRESENT(name, ...)                                      \
  | verb_set{requires(Map & map, map_operation & call, K key, K hi, V value, \
                      recorder note){map.name(__VA_ARGS__);                  \
  }                                                                          \
  }                                                                          \
  << int(verb::name)
    return (0 GRAIN_MAP_CALLS(GRAIN_BIT_IF_PRESENT)) & Wanted;
#undef GRAIN_BIT_IF_PRESENT
  }

  void perform(map_operation& call) override {
    const K key = key_for(call.key);
    const K hi = key_for(call.hi);
    const V value(call.value);
    const recorder note{around_, call};
#define GRAIN_CALL_IF_ASKED(name, ...)                                                    \
  if constexpr (has(verbs(), verb::name)) {                                               \
    if (call.what == verb::name) note.outcome_of([&] { return map_.name(__VA_ARGS__); }); \
  }
    GRAIN_MAP_CALLS(GRAIN_CALL_IF_ASKED)
#undef GRAIN_CALL_IF_ASKED
  }

  [[nodiscard]] uint64_t adaptations() const override {
    if constexpr (requires { map_.stats().splits; }) {
      const auto shape = map_.stats();
      return shape.splits + shape.joins;
    }
    if constexpr (requires { map_.shape().adaptations; }) return map_.shape().adaptations;
    return 0;
  }

 private:
  surroundings& around_;
  Map map_;
};

template <class Map, verb_set Wanted = all_verbs>
map_kind kind_of(map_promises promises = {}) {
  using adapter = map_adapter<Map, Wanted>;
  return {promises, adapter::verbs(), sizeof(adapter), alignof(adapter),
          [](void* place, surroundings& around) -> map_subject* {
            return ::new (place) adapter(around);
          }};
}

}  // namespace grain::verify
