// Puts a map into the suite:
//
//     const bool entered = enter<ca_map<int, int64_t, less, counting_allocator>>("ca_map<int>");
#pragma once

#include <grain/lib/host.h>
#include <grain/trees/concepts.h>

#include <memory>
#include <string>
#include <string_view>

#include "tests/trees/suite/keys.h"
#include "tests/trees/suite/meddling.h"
#include "tests/trees/suite/subject.h"

namespace grain::test {

template <class Map>
concept pops = requires(Map& map) {
  map.pop_first();
};

template <class Map>
concept transacts = requires {
  typename Map::transaction;
};

template <class Map>
struct order_of : std::type_identity<std::less<>> {};
template <ordered_map Map>
struct order_of<Map> : std::type_identity<typename Map::key_compare> {};

template <concurrent_map Map>
class subject_of final : public subject {
  using K = typename Map::key_type;
  using V = typename Map::mapped_type;

 public:
  explicit subject_of(memory_account& memory) : map_(counting_allocator{&memory}) {}

  status insert(int key, int64_t value) override {
    return map_.insert(*new_key(key), *new_value(value));
  }
  status insert_or_assign(int key, int64_t value) override {
    return map_.insert_or_assign(*new_key(key), *new_value(value));
  }
  status upsert(int key, int64_t initial, const value_change& change) override {
    return map_.upsert(*new_key(key), *new_value(initial), changer{change});
  }
  status update(int key, const value_change& change) override {
    return map_.update(view_of(*sought(key)), changer{change});
  }
  status compare_exchange(int key, int64_t expected, int64_t desired) override {
    const argument<V> old(value_for<V>(expected), wrong_value);
    return map_.compare_exchange(view_of(*sought(key)), *old, *new_value(desired));
  }
  status erase(int key) override { return map_.erase(*sought(key)); }
  std::optional<int64_t> extract(int key) override {
    return plain(map_.extract(view_of(*sought(key))));
  }
  std::optional<int64_t> find(int key) override { return plain(map_.find(keys[key])); }
  bool contains(int key) override { return map_.contains(keys[key]); }
  void clear() override { (void)map_.clear(); }
  size_t size() override { return map_.size(); }
  bool empty() override { return map_.empty(); }
  bool check() override { return map_.check(); }

  status scan(const span& range, const visitor& visit) override {
    const auto fn = [&](const K& key, const V& value) {
      any_argument::spoil_all();
      return visit(keys.rank_of(key), number_in(value));
    };
    if constexpr (ordered_map<Map>) {
      if (range.lo && range.hi) {
        return range.descending ? map_.scan_reverse(*far_bound(*range.lo), *sought(*range.hi), fn)
                                : map_.scan(*sought(*range.lo), *far_bound(*range.hi), fn);
      }
      if (range.lo) return map_.scan_from(view_of(*sought(*range.lo)), fn);
      if (range.hi) return map_.scan_reverse_from(view_of(*sought(*range.hi)), fn);
      if (range.descending) return map_.for_each_reverse(fn);
    }
    return map_.for_each(fn);
  }

  std::optional<item> neighbour(query kind, int key) override {
    if constexpr (ordered_map<Map>) {
      if (kind == query::first) return plain(map_.first());
      if (kind == query::last) return plain(map_.last());
      if (kind == query::ceiling) return plain(map_.ceiling(keys[key]));
      if (kind == query::floor) return plain(map_.floor(keys[key]));
      return plain(kind == query::next ? map_.next(keys[key]) : map_.prev(keys[key]));
    }
    unable();
  }

  std::optional<item> pop(bool last) override {
    if constexpr (pops<Map>) return plain(last ? map_.pop_last() : map_.pop_first());
    unable();
  }

  tree_stats stats() override {
    if constexpr (pops<Map>) return map_.stats();
    unable();
  }

  status update_range(int lo, int hi, const value_change& change) override {
    if constexpr (transacts<Map>) {
      return map_.update_range(*sought(lo), *far_bound(hi),
                               [&](const K&, V& value) { changer{change}(value); });
    }
    unable();
  }

  status erase_range(int lo, int hi, size_t& count) override {
    if constexpr (transacts<Map>) return map_.erase_range(*sought(lo), *sought(hi), &count);
    unable();
  }

  status insert_bulk(const items& all, size_t& count) override {
    if constexpr (transacts<Map>) {
      std::vector<std::pair<K, V>> pairs;
      pairs.reserve(all.size());
      for (const auto& [key, value] : all)
        pairs.emplace_back(key_to_keep(key), value_to_keep(value));
      const decltype(pairs) none;
      return map_.insert_bulk(*argument(std::move(pairs), none), &count);
    }
    unable();
  }

  status erase_bulk(const std::vector<int>& ranks, size_t& count) override {
    if constexpr (transacts<Map>) return map_.erase_bulk(*keys_of(ranks), &count);
    unable();
  }

  status transact(const std::vector<int>& ranks,
                  const std::function<bool(named_values&)>& change) override {
    if constexpr (transacts<Map>) {
      return map_.transact(*keys_of(ranks), [&](auto& view) {
        const in_callback held;
        any_argument::spoil_all();
        named_values values;
        for (const int rank : ranks) values.push_back(plain(view.find(keys[rank])));
        const bool commit = change(values);
        for (size_t i = 0; i < ranks.size(); ++i) {
          if (values[i]) {
            view.insert_or_assign(keys[ranks[i]], value_to_keep(*values[i]));
          } else {
            (void)view.erase(keys[ranks[i]]);
          }
        }
        return commit;
      });
    }
    unable();
  }

 private:
  struct changer {
    void operator()(V& value) const {
      const in_callback held;
      any_argument::spoil_all();
      const V changed = value_to_keep(change(number_in(value)));
      std::destroy_at(&value);
      std::construct_at(&value, changed);
    }
    const value_change& change;
  };

  [[noreturn]] static void unable() { grain_host_panic("the suite asked for what a map lacks"); }

  static std::optional<int64_t> plain(const optional<V>& value) {
    if (!value) return {};
    return number_in(*value);
  }
  std::optional<item> plain(const optional<entry<K, V>>& found) const {
    if (!found) return {};
    return item{keys.rank_of(found->key), number_in(found->value)};
  }

  static K key_to_keep(int rank) { return to_keep(keys[rank], rank, true); }
  static V value_to_keep(int64_t number) { return to_keep(value_for<V>(number), number, false); }
  static const K& wrong_key(int rank) { return keys[(rank + key_count / 2) % key_count]; }

  static argument<K> new_key(int rank) { return {key_to_keep(rank), wrong_key(rank)}; }
  static argument<V> new_value(int64_t number) { return {value_to_keep(number), wrong_value}; }
  static argument<K> sought(int rank) { return {keys[rank], wrong_key(rank)}; }

  // Copying a view does not keep its bytes.
  static decltype(auto) view_of(const K& key) {
    if constexpr (std::is_same_v<K, std::string>) {
      return std::string_view(key);
    } else {
      return key;
    }
  }

  // The bound at which a call stops must be left alone, unless it is trivially copyable.
  static argument<K> far_bound(int rank) {
    return {keys[rank], wrong_key(rank), std::is_trivially_copyable_v<K>};
  }

  static argument<std::vector<K>> keys_of(const std::vector<int>& ranks) {
    std::vector<K> all;
    all.reserve(ranks.size());
    for (const int rank : ranks) all.push_back(keys[rank]);
    return {std::move(all), no_keys};
  }

  static inline const key_table<K, typename order_of<Map>::type> keys;
  static inline const std::vector<K> no_keys;
  static inline const V wrong_value = value_for<V>(-12345);
  Map map_;
};

inline constexpr bool restless = true;

template <class Map>
bool enter(const std::string& name, bool is_restless = false) {
  const abilities can{.ordered = ordered_map<Map>,
                      .atomic_scans = pops<Map>,
                      .multi_key = transacts<Map>,
                      .reruns = !ordered_map<Map> || (pops<Map> && !transacts<Map>),
                      .mortals = std::is_same_v<typename Map::mapped_type, mortal>,
                      .restless = is_restless};
  all_subjects().push_back({name, can, [](memory_account& memory) -> std::unique_ptr<subject> {
                              return std::make_unique<subject_of<Map>>(memory);
                            }});
  return true;
}

}  // namespace grain::test
