// The reads of many keys that are not scans: find_many and estimate_count.
#include <doctest/doctest.h>
#include <grain/trees/avl_container.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/ca_set.h>
#include <grain/trees/cf_hash_set.h>
#include <grain/trees/cf_set.h>
#include <grain/trees/cf_skip_set.h>
#include <grain/trees/lfca_set.h>
#include <grain/trees/persistent_btree_container.h>
#include <grain/trees/skip_list_container.h>

#include <algorithm>
#include <list>
#include <numeric>
#include <random>
#include <string>
#include <string_view>
#include <vector>

namespace grain::test {
namespace {

// Every use of a base counts as contended, so the map splits as far as it can.
struct splitting : ca_policy {
  static constexpr int uncontended = 2;
  static constexpr int split_above = 600;
};

std::string text_of(int n) { return "https://example.org/items/" + std::to_string(1'000'000 + n); }

// The texts of 0 up to `count`, from a buffer in the iterator or as temporaries.
template <class Given, bool Copyable>
struct made_texts {
  struct iterator {
    explicit iterator(int first) : n(first) {}
    iterator(const iterator&) requires Copyable = default;

    Given operator*() { return text = text_of(n); }
    void operator++() { ++n; }
    iterator operator++(int) requires Copyable { return iterator(n++); }
    bool operator!=(int end) const { return n != end; }

    int n;
    std::string text;
  };

  [[nodiscard]] iterator begin() const { return iterator(0); }
  [[nodiscard]] int end() const { return count; }

  int count;
};

// `keys` are those numbered from 0, and the map has each multiple of 3, with that number as value.
template <class Map, class Range>
void check_finds_every_third(const Map& map, Range&& keys, size_t count) {
  size_t next = 0;
  const size_t found = map.find_many(keys, [&](size_t index, int value) {
    REQUIRE(index == next);
    REQUIRE(static_cast<size_t>(value) == next);
    next += 3;
  });
  CHECK(found == (count + 2) / 3);
  CHECK(next == 3 * found);
}

template <class Policy>
using numbers_with = ca_map<int64_t, int, less, slab_allocator, Policy>;

TEST_CASE_TEMPLATE("find_many takes numbers in any range", Map, numbers_with<splitting>,
                   lfca_map<int64_t, int>, cf_map<int64_t, int>, cf_skip_map<int64_t, int>,
                   cf_hash_map<int64_t, int>) {
  Map map;
  CHECK(map.find_many({1, 2}, [](size_t, int) { FAIL("the map is empty"); }) == 0);
  for (int n = 0; n < 30'000; n += 3) REQUIRE(map.insert(n, n) == status::ok);
  if constexpr (requires { map.erase_range(0, 0); }) REQUIRE(map.stats().base_nodes > 4);
  for (const size_t count : {0, 1, 31, 32, 33, 64, 30'000}) {
    std::vector<int64_t> keys(count);
    std::iota(keys.begin(), keys.end(), 0);
    check_finds_every_third(map, keys, count);
    check_finds_every_third(map, std::list<double>(keys.begin(), keys.end()), count);
  }
  CHECK(map.find_many({3, 3, -3}, [](size_t, int value) { CHECK(value == 3); }) == 2);
  const double between[] = {2.5, 3.5};
  CHECK(map.find_many(between, [](size_t, int) {}) == 0);
}

TEST_CASE_TEMPLATE("find_many takes strings, views, temporaries and an iterator's own buffer", Map,
                   ca_map<std::string, int>, lfca_map<std::string, int>,
                   cf_hash_map<std::string, int>) {
  constexpr int count = 9000;
  Map map;
  std::vector<std::string> keys;
  for (int n = 0; n < count; ++n) {
    keys.push_back(text_of(n));
    if (n % 3 == 0) REQUIRE(map.insert(keys.back(), n) == status::ok);
  }
  check_finds_every_third(map, keys, count);
  check_finds_every_third(map, std::vector<std::string_view>(keys.begin(), keys.end()), count);
  check_finds_every_third(map, made_texts<std::string, true>{count}, count);
  check_finds_every_third(map, made_texts<const std::string&, true>{count}, count);
  check_finds_every_third(map, made_texts<const std::string&, false>{count}, count);

  // The copies of this range's iterator all share one cursor.
  ca_set<std::string> all;
  REQUIRE(all.insert_bulk(keys) == status::ok);
  check_finds_every_third(map, all.items(), count);
}

TEST_CASE_TEMPLATE("a set finds many, estimates, moves and swaps", Set, ca_set<int>, lfca_set<int>,
                   cf_set<int>, cf_skip_set<int>, cf_hash_set<int>) {
  Set set;
  for (const int key : {1, 3, 5}) REQUIRE(set.insert(key) == status::ok);
  set.reclaim();
  size_t indexes = 0;
  CHECK(set.find_many({0, 3, 4, 5}, [&](size_t i) { indexes = 10 * indexes + i; }) == 2);
  CHECK(indexes == 13);
  if constexpr (requires { set.first(); }) CHECK(set.estimate_count(2, 5) == 2);
  Set other(std::move(set));
  CHECK(set.empty());  // NOLINT(bugprone-use-after-move)
  swap(set, other);
  CHECK(set.size() == 3);
  set = std::move(other);
  CHECK(set.empty());
}

template <class Map, class KeyOf>
void check_estimates(KeyOf key_of) {
  constexpr int count = 20'000;
  std::mt19937 random(1);
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  for (const bool shuffled : {false, true}) {
    if (shuffled) std::shuffle(numbers.begin(), numbers.end(), random);
    Map map;
    CHECK(map.estimate_count(key_of(0), key_of(count)) == 0);
    for (const int n : numbers) REQUIRE(map.insert(key_of(n), n) == status::ok);
    // The lower half is thinned out, so that its nodes are as empty as they may be.
    const auto stays = [](int n) { return n >= count / 2 || n % 5 == 0; };
    for (const int n : numbers) REQUIRE((stays(n) || map.erase(key_of(n)) == status::ok));

    for (int round = 0; round < 100; ++round) {
      const int lo = static_cast<int>(random() % (count - 1000));
      const int hi =
          lo + 1000 + static_cast<int>(random() % ((count - 1000 - lo) / (1 + round % 9) + 1));
      size_t exact = 0;
      for (int n = lo; n <= hi && n < count; ++n) exact += stays(n) ? 1 : 0;
      const size_t estimate = map.estimate_count(key_of(lo), key_of(hi));
      REQUIRE(estimate <= 2 * exact);
      REQUIRE(exact <= 2 * estimate);
      REQUIRE(map.estimate_count(key_of(hi), key_of(lo)) == 0);
    }
    CHECK(map.estimate_count(key_of(6), key_of(9)) == 0);
    CHECK(map.estimate_count(key_of(5), key_of(10)) == 2);
  }
}

int64_t itself(int n) { return n; }

template <class Container>
struct policy_with : ca_policy {
  using container = Container;
};

template <class Policy>
void check_estimates_of_numbers() {
  check_estimates<numbers_with<Policy>>(itself);
}

TEST_CASE("an estimate is within a factor of two") {
  check_estimates<ca_map<std::string, int>>(text_of);
  check_estimates_of_numbers<ca_policy>();
  check_estimates_of_numbers<splitting>();
  check_estimates_of_numbers<policy_with<avl_container>>();
  check_estimates_of_numbers<policy_with<skip_list_container<>>>();
  check_estimates_of_numbers<policy_with<persistent_btree_container<>>>();
  check_estimates<lfca_map<int64_t, int>>(itself);
  check_estimates<lfca_map<std::string, int>>(text_of);
  check_estimates<cf_map<int64_t, int>>(itself);
  check_estimates<cf_skip_map<int64_t, int>>(itself);
}

}  // namespace
}  // namespace grain::test
