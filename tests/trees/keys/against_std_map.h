// Random calls on a map beside the same on a std::map, for any kind of key.
#pragma once

#include <doctest/doctest.h>
#include <grain/lib/status.h>

#include <iterator>
#include <map>
#include <random>
#include <vector>

#include "tests/support/counting_allocator.h"

namespace grain::test {

template <class Map, class Compare>
class against_std_map {
  using K = typename Map::key_type;

 public:
  // Keys that are equivalent must be interchangeable.
  against_std_map(std::vector<K> keys, const Compare& compare)
      : keys_(std::move(keys)), compare_(compare), expected_(compare) {}

  // Fills and empties a map twice. In the second round, most changes are first tried with each of
  // their allocations failing in turn.
  void run(const typename Map::key_compare& order, size_t calls) {
    {
      Map map(order, counting_allocator{&memory_});
      for (int phase = 0; phase < 4; ++phase) {
        starves_ = phase >= 2;
        for (size_t n = 0; n < calls / 4; ++n) step(map, phase % 2 == 0 ? 80 : 15);
        REQUIRE(map.check());
        REQUIRE(map.size() == expected_.size());
        compare_scan(map, expected_.begin(), expected_.end(),
                     [&](auto fn) { return map.for_each(fn); });
      }
      for (const K& key : keys_) erase(map, key);
      REQUIRE(map.empty());
      REQUIRE(map.check());
      for (const K& key : keys_) insert(map, key);
      REQUIRE(map.check());
    }
    CHECK(memory_.live_bytes() == 0);
  }

 private:
  const K& any_key() { return keys_[random_() % keys_.size()]; }

  bool is_same(const K& a, const K& b) const { return !compare_(a, b) && !compare_(b, a); }

  template <class Call>
  status until_it_has_memory(Call call) {
    for (int64_t allowed = 0; starves_ && random_() % 8 != 0; ++allowed) {
      memory_.allow(allowed);
      const status result = call();
      memory_.allow_all();
      if (result != status::no_memory) return result;
    }
    return call();
  }

  void insert(Map& map, const K& key) {
    const uint64_t value = random_();
    const status result = until_it_has_memory([&] { return map.insert(key, value); });
    REQUIRE(result == (expected_.emplace(key, value).second ? status::ok : status::exists));
  }

  void erase(Map& map, const K& key) {
    const status result = until_it_has_memory([&] { return map.erase(key); });
    REQUIRE(result == (expected_.erase(key) != 0 ? status::ok : status::not_found));
  }

  template <class Found, class Iterator>
  void compare_item(const Found& found, Iterator at, Iterator end) {
    REQUIRE(found.has_value() == (at != end));
    if (found) REQUIRE((is_same(found->key, at->first) && found->value == at->second));
  }

  template <class Iterator, class Scan>
  void compare_scan(Map&, Iterator at, Iterator end, Scan scan, size_t most = SIZE_MAX) {
    bool agrees = true;
    const status result = scan([&](const K& key, uint64_t value) {
      agrees = at != end && is_same(key, at->first) && value == at->second;
      if (agrees) ++at;
      return agrees && --most != 0;
    });
    REQUIRE((result == status::ok && agrees && (most == 0 || at == end)));
  }

  void read(Map& map, const K& key) {
    const auto low = expected_.lower_bound(key);
    const auto past = expected_.upper_bound(key);
    REQUIRE(map.find(key) ==
            (low != past ? optional<uint64_t>(low->second) : optional<uint64_t>()));
    compare_item(map.ceiling(key), low, expected_.end());
    compare_item(map.next(key), past, expected_.end());
    compare_item(map.floor(key), std::reverse_iterator(past), expected_.rend());
    compare_item(map.prev(key), std::reverse_iterator(low), expected_.rend());

    auto last = past;
    for (size_t n = random_() % 24; n != 0 && last != expected_.end(); --n) ++last;
    const K& other = last != expected_.end() && random_() % 4 != 0 ? last->first : any_key();
    if (compare_(other, key)) return;
    const auto end = expected_.upper_bound(other);
    compare_scan(
        map, low, end, [&](auto fn) { return map.scan(key, other, fn); }, 70);
    compare_scan(
        map, std::reverse_iterator(end), std::reverse_iterator(low),
        [&](auto fn) { return map.scan_reverse(key, other, fn); }, 70);
  }

  void erase_some(Map& map, const K& key) {
    if constexpr (requires { map.erase_range(key, key); }) {
      auto last = expected_.lower_bound(key);
      for (size_t n = random_() % 40; n != 0 && last != expected_.end(); --n) ++last;
      if (last == expected_.end()) return;
      if (starves_) memory_.allow(0);
      REQUIRE(map.erase_range(key, last->first) == status::ok);
      memory_.allow_all();
      expected_.erase(expected_.lower_bound(key), ++last);
    } else {
      const auto view = map.snapshot();
      const auto seen = view.lower_bound(key);
      if (seen == view.end()) return;
      const K first = seen->key;
      erase(map, first);
      REQUIRE((is_same(seen->key, first) && view.contains(first)));
      REQUIRE(static_cast<size_t>(std::distance(view.begin(), view.end())) == expected_.size() + 1);
    }
  }

  void step(Map& map, unsigned insert_percent) {
    const K& key = any_key();
    const auto roll = random_() % 400;
    if (roll < 60) return read(map, key);
    if (roll == 60) return erase_some(map, key);
    if (roll == 61) {
      compare_item(map.pop_last(), expected_.rbegin(), expected_.rend());
      if (!expected_.empty()) expected_.erase(std::prev(expected_.end()));
    } else if (roll < 80) {
      const status result =
          until_it_has_memory([&] { return map.upsert(key, 1, [](uint64_t& value) { ++value; }); });
      REQUIRE(result == status::ok);
      ++expected_[key];
    } else if (random_() % 100 < insert_percent) {
      insert(map, key);
    } else {
      erase(map, key);
    }
  }

  std::vector<K> keys_;
  Compare compare_;
  std::map<K, uint64_t, Compare> expected_;
  memory_account memory_;
  std::mt19937_64 random_{11};
  bool starves_ = false;
};

// `Reference` orders the keys for std::map as the map's own comparator does.
template <class Map, class Reference = typename Map::key_compare>
void check_against_std_map(std::vector<typename Map::key_type> keys, size_t calls,
                           const typename Map::key_compare& order = {}) {
  if constexpr (std::is_same_v<Reference, typename Map::key_compare>) {
    against_std_map<Map, Reference>(std::move(keys), order).run(order, calls);
  } else {
    against_std_map<Map, Reference>(std::move(keys), {}).run(order, calls);
  }
}

}  // namespace grain::test
