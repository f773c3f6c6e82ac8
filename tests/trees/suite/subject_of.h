// Puts a map into the suite:
//
//     const bool entered = enter<ca_map<int, int64_t, less, counting_allocator>>("ca_map<int>");
#pragma once

#include <grain/lib/host.h>
#include <grain/trees/concepts.h>

#include <memory>
#include <string>

#include "tests/trees/suite/keys.h"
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
    return map_.insert(keys[key], value_for<V>(value));
  }
  status insert_or_assign(int key, int64_t value) override {
    return map_.insert_or_assign(keys[key], value_for<V>(value));
  }
  status upsert(int key, int64_t initial, const value_change& change) override {
    return map_.upsert(keys[key], value_for<V>(initial), changer{change});
  }
  status update(int key, const value_change& change) override {
    return map_.update(keys[key], changer{change});
  }
  status compare_exchange(int key, int64_t expected, int64_t desired) override {
    return map_.compare_exchange(keys[key], value_for<V>(expected), value_for<V>(desired));
  }
  status erase(int key) override { return map_.erase(keys[key]); }
  std::optional<int64_t> extract(int key) override { return plain(map_.extract(keys[key])); }
  std::optional<int64_t> find(int key) override { return plain(map_.find(keys[key])); }
  bool contains(int key) override { return map_.contains(keys[key]); }
  void clear() override { (void)map_.clear(); }
  size_t size() override { return map_.size(); }
  bool empty() override { return map_.empty(); }
  bool check() override { return map_.check(); }

  status scan(const span& range, const visitor& visit) override {
    const auto fn = [&](const K& key, const V& value) {
      return visit(keys.rank_of(key), number_in(value));
    };
    if constexpr (ordered_map<Map>) {
      if (range.lo && range.hi) {
        return range.descending ? map_.scan_reverse(keys[*range.lo], keys[*range.hi], fn)
                                : map_.scan(keys[*range.lo], keys[*range.hi], fn);
      }
      if (range.lo) return map_.scan_from(keys[*range.lo], fn);
      if (range.hi) return map_.scan_reverse_from(keys[*range.hi], fn);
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
      return map_.update_range(keys[lo], keys[hi],
                               [&](const K&, V& value) { changer{change}(value); });
    }
    unable();
  }

  status erase_range(int lo, int hi, size_t& count) override {
    if constexpr (transacts<Map>) return map_.erase_range(keys[lo], keys[hi], &count);
    unable();
  }

  status insert_bulk(const items& all, size_t& count) override {
    if constexpr (transacts<Map>) {
      std::vector<std::pair<K, V>> pairs;
      pairs.reserve(all.size());
      for (const auto& [key, value] : all) pairs.emplace_back(keys[key], value_for<V>(value));
      return map_.insert_bulk(pairs, &count);
    }
    unable();
  }

  status erase_bulk(const std::vector<int>& ranks, size_t& count) override {
    if constexpr (transacts<Map>) return map_.erase_bulk(keys_of(ranks), &count);
    unable();
  }

  status transact(const std::vector<int>& ranks,
                  const std::function<bool(named_values&)>& change) override {
    if constexpr (transacts<Map>) {
      return map_.transact(keys_of(ranks), [&](auto& view) {
        named_values values;
        for (const int rank : ranks) values.push_back(plain(view.find(keys[rank])));
        const bool commit = change(values);
        for (size_t i = 0; i < ranks.size(); ++i) {
          if (values[i]) {
            view.insert_or_assign(keys[ranks[i]], value_for<V>(*values[i]));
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
      const V changed = value_for<V>(change(number_in(value)));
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

  std::vector<K> keys_of(const std::vector<int>& ranks) const {
    std::vector<K> all;
    all.reserve(ranks.size());
    for (const int rank : ranks) all.push_back(keys[rank]);
    return all;
  }

  static inline const key_table<K, typename order_of<Map>::type> keys;
  Map map_;
};

inline constexpr bool restless = true;

template <class Map>
bool enter(const std::string& name, bool is_restless = false) {
  all_subjects().push_back({name,
                            {ordered_map<Map>, pops<Map>, transacts<Map>, is_restless},
                            [](memory_account& memory) -> std::unique_ptr<subject> {
                              return std::make_unique<subject_of<Map>>(memory);
                            }});
  return true;
}

}  // namespace grain::test
