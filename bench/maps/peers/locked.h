// The adapter for a sequential map with std::map's interface, under one lock.
#pragma once

#include <cstdint>
#include <mutex>
#include <shared_mutex>
#include <span>
#include <type_traits>

namespace grain::bench {

struct no_lock {
  void lock() {}
  void unlock() {}
};

template <class Map, class Lock>
class locked {
 public:
  using key_type = typename Map::key_type;
  static constexpr bool has_integers = std::is_same_v<key_type, uint64_t>;

  bool insert(const key_type& key, uint64_t value) {
    const std::lock_guard guard(lock_);
    return map_.try_emplace(key, value).second;
  }

  bool erase(const key_type& key) {
    const std::lock_guard guard(lock_);
    const auto item = map_.find(key);
    if (item == map_.end()) return false;
    map_.erase(item);
    return true;
  }

  bool find(const key_type& key, uint64_t& value) {
    const auto guard = lock_to_read();
    const auto item = map_.find(key);
    if (item == map_.end()) return false;
    value = item->second;
    return true;
  }

  // Flattened for the same reason as driver::read_record().
  [[gnu::flatten]] bool add(const key_type& key, uint64_t amount) {
    const std::lock_guard guard(lock_);
    const auto item = map_.find(key);
    if (item == map_.end()) return false;
    item->second += amount;
    return true;
  }

  template <class Fn>
  void scan_from(const key_type& lo, Fn fn) {
    const auto guard = lock_to_read();
    const auto end = map_.end();
    for (auto item = map_.lower_bound(lo); item != end && fn(item->second);) ++item;
  }

  template <class Fn>
  void scan(const key_type& lo, const key_type& hi, Fn fn) {
    const auto guard = lock_to_read();
    visit(lo, hi, fn);
  }

  template <class Fn>
  void update(const key_type& lo, const key_type& hi, Fn fn) {
    const std::lock_guard guard(lock_);
    visit(lo, hi, fn);
  }

  size_t insert_bulk(std::span<const uint64_t> keys) requires has_integers {
    const std::lock_guard guard(lock_);
    size_t count = 0;
    for (const uint64_t key : keys) count += map_.try_emplace(key, key).second;
    return count;
  }

  size_t erase_bulk(std::span<const uint64_t> keys) requires has_integers {
    const std::lock_guard guard(lock_);
    size_t count = 0;
    for (const uint64_t key : keys) count += map_.erase(key);
    return count;
  }

  size_t add_to_all(std::span<const uint64_t> keys, uint64_t amount) requires has_integers {
    const std::lock_guard guard(lock_);
    size_t count = 0;
    for (const uint64_t key : keys) {
      const auto item = map_.find(key);
      if (item == map_.end()) continue;
      item->second += amount;
      ++count;
    }
    return count;
  }

  template <class Fn>
  void for_each(Fn fn) {
    for (const auto& [key, value] : map_) fn(key, value);
  }

 private:
  auto lock_to_read() {
    if constexpr (requires { lock_.lock_shared(); }) {
      return std::shared_lock(lock_);
    } else {
      return std::lock_guard(lock_);
    }
  }

  template <class Fn>
  void visit(const key_type& lo, const key_type& hi, Fn& fn) {
    const auto end = map_.end();
    for (auto item = map_.lower_bound(lo); item != end && item->first <= hi; ++item) {
      fn(item->second);
    }
  }

  [[no_unique_address]] Lock lock_;
  Map map_;
};

}  // namespace grain::bench
