// The adapter for any of grain's maps. It offers what the map has, and sets nothing up.
#pragma once

#include <grain/lib/status.h>

#include <cstdint>
#include <new>
#include <span>
#include <utility>
#include <vector>

namespace grain::bench {

// These are the maps whose scans are atomic.
template <class Map>
concept adapting_tree = requires(Map& map) {
  map.stats();
};

template <class Map, class Key>
concept updates_ranges = requires(Map& map, Key key, void (*fn)(const Key&, uint64_t&)) {
  map.update_range(key, key, fn);
};

template <class Map, class Key>
concept scans_from = requires(Map& map, Key key, bool (*fn)(const Key&, const uint64_t&)) {
  map.scan_from(key, fn);
};

template <class Map, class Key = uint64_t>
class adapter {
 public:
  using key_type = Key;

  bool insert(const Key& key, uint64_t value) { return succeeded(map_.insert(key, value)); }
  bool erase(const Key& key) { return succeeded(map_.erase(key)); }

  bool find(const Key& key, uint64_t& value) {
    const auto found = map_.find(key);
    value = found.value_or(value);
    return found.has_value();
  }

  bool add(const Key& key, uint64_t amount) {
    return succeeded(map_.update(key, [amount](uint64_t& value) { value += amount; }));
  }

  template <class Fn>
  void scan_from(const Key& lo, Fn fn) requires scans_from<Map, Key> {
    succeeded(map_.scan_from(lo, [&](const Key&, const uint64_t& value) { return fn(value); }));
  }

  template <class Fn>
  void scan(const Key& lo, const Key& hi, Fn fn) requires adapting_tree<Map> {
    succeeded(map_.scan(lo, hi, [&](const Key&, const uint64_t& value) { fn(value); }));
  }

  template <class Fn>
  void update(const Key& lo, const Key& hi, Fn fn) requires updates_ranges<Map, Key> {
    succeeded(map_.update_range(lo, hi, [&](const Key&, uint64_t& value) { fn(value); }));
  }

  template <class Fn>
  void for_each(Fn fn) {
    succeeded(map_.for_each(fn));
  }

  auto stats() requires adapting_tree<Map> { return map_.stats(); }

 protected:
  static bool succeeded(status result) {
    if (result == status::no_memory) throw std::bad_alloc();
    return result == status::ok;
  }

  Map map_;
};

// With ca_map's calls on many keys. They are slow to compile, so its variants go without.
template <class Map>
class batch_adapter : public adapter<Map> {
 public:
  size_t insert_bulk(std::span<const uint64_t> keys) {
    thread_local std::vector<std::pair<uint64_t, uint64_t>> items;
    items.clear();
    for (const uint64_t key : keys) items.emplace_back(key, key);
    size_t count = 0;
    this->succeeded(this->map_.insert_bulk(items, &count));
    return count;
  }

  size_t erase_bulk(std::span<const uint64_t> keys) {
    size_t count = 0;
    this->succeeded(this->map_.erase_bulk(keys, &count));
    return count;
  }

  size_t add_to_all(std::span<const uint64_t> keys, uint64_t amount) {
    size_t count = 0;
    this->succeeded(this->map_.transact(keys, [&](auto& named) {
      for (const uint64_t key : keys) {
        count += named.update(key, [amount](uint64_t& value) { value += amount; }) == status::ok;
      }
    }));
    return count;
  }
};

}  // namespace grain::bench
