// NaN and the two zeros, as keys and as priorities.
#include <doctest/doctest.h>
#include <grain/trees/ca_queue.h>
#include <grain/trees/ca_set.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_hash_set.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_set.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/cf_skip_set.h>
#include <grain/trees/lfca_set.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "tests/trees/keys/any_keys.h"

namespace grain::test {
namespace {

template <class K>
std::array<K, 3> some_nans() {
  const K plain = std::numeric_limits<K>::quiet_NaN();
  return {plain, -plain, static_cast<K>(std::nan("0x7000000000000"))};
}

// From minus to plus infinity.
template <class K>
std::vector<K> some_numbers() {
  std::vector<K> numbers{-std::numeric_limits<K>::infinity()};
  for (int n = -200; n <= 200; ++n) numbers.push_back(static_cast<K>(n) / 4);
  numbers.push_back(std::numeric_limits<K>::infinity());
  return numbers;
}

// Whether these are some_numbers() and then `nans` NaNs, in the order of Compare.
template <class Compare, class K>
bool is_in_order(std::vector<K> keys, size_t nans) {
  if (Compare{}(1, 0)) std::reverse(keys.begin(), keys.end());
  for (; nans != 0 && !keys.empty() && std::isnan(keys.back()); --nans) keys.pop_back();
  return nans == 0 && keys == some_numbers<K>();
}

template <class Map, class K = typename Map::key_type>
void check_order(const Map& map) {
  using order = typename Map::key_compare;
  const K nan = some_nans<K>()[1];
  const K infinity = std::numeric_limits<K>::infinity();
  const bool up = order{}(0, 1);
  std::vector<K> keys;
  CHECK(map.for_each(into<K>{keys}) == status::ok);
  CHECK(is_in_order<order>(keys, 1));
  CHECK(key_in(up ? map.prev(nan) : map.next(nan)) == infinity);
  CHECK(!(up ? map.next(nan) : map.prev(nan)));
  keys.clear();
  CHECK(map.scan(up ? infinity : nan, up ? nan : infinity, into<K>{keys}) == status::ok);
  CHECK(keys.size() == 2);
}

template <class Map>
void check_nan() {
  using K = typename Map::key_type;
  const std::vector<K> numbers = some_numbers<K>();
  const auto [nan, negative_nan, other_nan] = some_nans<K>();
  for (const size_t nan_at : {size_t{0}, numbers.size() / 2, numbers.size() - 1}) {
    Map map;
    for (size_t n = 0; n < numbers.size(); ++n) {
      if (n == nan_at) {
        CHECK(!map.contains(nan));
        REQUIRE(add(map, nan) == status::ok);
      }
      REQUIRE(add(map, numbers[n * 7 % numbers.size()]) == status::ok);
    }
    for (const K same : {nan, negative_nan, other_nan, -K{0}}) {
      CHECK(add(map, same) == status::exists);
    }
    CHECK(std::all_of(numbers.begin(), numbers.end(), [&](K key) { return map.contains(key); }));
    CHECK(map.check());
    if constexpr (requires { map.first(); }) check_order(map);
    CHECK(map.erase(other_nan) == status::ok);
    CHECK(map.erase(nan) == status::not_found);
    CHECK(map.size() == numbers.size());
    REQUIRE(add(map, negative_nan) == status::ok);
    map.clear();
    CHECK(map.size() == 0);
  }
}

// The shared suite has ca_map with doubles, NaN among them.
TEST_CASE("all NaNs are one key, after infinity, and the two zeros are one key") {
  using slab = slab_allocator;
  SUBCASE("ca_set") { check_nan<ca_set<float, std::greater<>, slab, split_ca>>(); }
  SUBCASE("lfca_map") { check_nan<lfca_map<long double, int, greater, slab, split_lfca>>(); }
  SUBCASE("lfca_set") { check_nan<lfca_set<double, std::less<double>, slab, split_lfca>>(); }
  SUBCASE("cf_map") { check_nan<cf_map<double, int>>(); }
  SUBCASE("cf_set") { check_nan<cf_set<long double, std::greater<long double>>>(); }
  SUBCASE("cf_skip_map") { check_nan<cf_skip_map<float, int, std::less<>>>(); }
  SUBCASE("cf_skip_set") { check_nan<cf_skip_set<double, greater>>(); }
  SUBCASE("cf_hash_map") { check_nan<cf_hash_map<long double, int>>(); }
  SUBCASE("cf_hash_set") { check_nan<cf_hash_set<float>>(); }
  SUBCASE("another hash") { check_nan<cf_hash_set<double, std::hash<double>>>(); }
}

TEST_CASE_TEMPLATE("a queue puts NaN after infinity", Queue, ca_queue<double, int>,
                   ca_queue<float, int, std::greater<>>) {
  using P = typename Queue::priority_type;
  const std::vector<P> numbers = some_numbers<P>();
  Queue queue;
  size_t nans = 0;
  for (size_t n = 0; n < numbers.size(); ++n) {
    if (n % 10 == 0) REQUIRE(queue.push(some_nans<P>()[nans++ % 3], 0) == status::ok);
    REQUIRE(queue.push(numbers[n * 7 % numbers.size()], 0) == status::ok);
  }
  CHECK(queue.check());
  std::vector<P> popped;
  while (const auto next = queue.pop()) popped.push_back(next->key);
  CHECK(is_in_order<typename Queue::priority_compare>(popped, nans));
}

}  // namespace
}  // namespace grain::test
