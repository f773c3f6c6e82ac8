// Lookups, bounds and bulk keys of another numeric type than the key's.
#include <doctest/doctest.h>
#include <grain/trees/ca_set.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_hash_set.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_set.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/cf_skip_set.h>
#include <grain/trees/lfca_set.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>
#include <set>

#include "tests/trees/keys/any_keys.h"

namespace grain::test {
namespace {

// Those of `numbers` that lie in T's range, as Ts.
template <class T>
std::vector<T> those_of(const std::vector<long double>& numbers) {
  using limits = std::numeric_limits<T>;
  std::vector<T> fitting;
  for (const long double number : numbers) {
    if (number < limits::lowest() || number > limits::max()) continue;
    fitting.push_back(static_cast<T>(number));
  }
  return fitting;
}

template <class K>
std::vector<K> some_keys() {
  std::vector<long double> keys{std::numeric_limits<K>::lowest(), std::numeric_limits<K>::max(),
                                0.1L};
  for (int key = -250; key <= 250; ++key) keys.push_back(key);
  return those_of<K>(keys);
}

// Most become one of some_keys() if they are cut short.
template <class Q>
std::vector<Q> some_probes() {
  return those_of<Q>({-1e300L, -0x1p63L, -0x1p32L + 5, -0x1p31L - 1, -251, -2.5L, -1, -0.5L, 0,
                      0.1L, 2.5L, 7, 249.5L, 256 + 9, 0x1p31L, 0x1p32L - 1, 0x1p32L + 5, 0x1p62L,
                      1e300L});
}

// A map, and a std::set with the same keys and comparator.
template <class Map, class Q>
class twins {
  using K = typename Map::key_type;
  using order = typename Map::key_compare;
  using keys = std::vector<K>;
  // What std::set compares when it is given a Q.
  using probe = std::conditional_t < requires { typename order::is_transparent; }
  , Q, K > ;

 public:
  void compare() {
    for (const Q number : some_probes<Q>()) {
      CAPTURE(number);
      refill();
      compare_lookups(number);
      for (const Q hi : some_probes<Q>()) compare_scans(number, hi);
      CHECK((map_.erase(number) == status::ok) == (erase(number, number) == 1));
      CHECK(agree());
      if constexpr (requires { map_.erase_range(number, number); }) compare_changes_to_many(number);
    }
    if constexpr (requires { map_.stats(); }) CHECK(map_.stats().splits > 0);
    CHECK(map_.check());
  }

 private:
  void refill() {
    for (const K key : some_keys<K>()) {
      if (truth_.insert(key).second) REQUIRE(add(map_, key) == status::ok);
    }
  }

  void compare_lookups(Q number) {
    const auto lower = truth_.lower_bound(static_cast<probe>(number));
    const auto upper = truth_.upper_bound(static_cast<probe>(number));
    const auto at = [&](auto i) { return i != truth_.end() ? std::optional(*i) : std::nullopt; };
    const auto before = [&](auto i) { return at(i != truth_.begin() ? --i : truth_.end()); };
    CHECK(map_.contains(number) == (lower != upper));
    CHECK(key_in(map_.ceiling(number)) == at(lower));
    CHECK(key_in(map_.next(number)) == at(upper));
    CHECK(key_in(map_.floor(number)) == before(upper));
    CHECK(key_in(map_.prev(number)) == before(lower));
  }

  void compare_scans(Q lo, Q hi) {
    CAPTURE(hi);
    keys up;
    keys down;
    CHECK(map_.scan(lo, hi, into<K>{up}) == status::ok);
    CHECK(map_.scan_reverse(lo, hi, into<K>{down}) == status::ok);
    std::reverse(down.begin(), down.end());
    CHECK((up == between(lo, hi) && down == up));
  }

  void compare_changes_to_many(Q number) {
    size_t count = 0;
    refill();
    CHECK(map_.erase_bulk(std::vector<Q>{number, 100}, &count) == status::ok);
    CHECK(count == erase(number, number) + erase(100, 100));
    CHECK(agree());
    CHECK(map_.erase_range(number, Q{20}, &count) == status::ok);
    CHECK(count == erase(number, 20));
    CHECK(agree());
  }

  [[nodiscard]] keys between(Q lo, Q hi) const {
    keys found;
    auto at = truth_.lower_bound(static_cast<probe>(lo));
    for (; at != truth_.end() && !order{}(static_cast<probe>(hi), *at); ++at) found.push_back(*at);
    return found;
  }

  size_t erase(Q lo, Q hi) {
    const keys doomed = between(lo, hi);
    for (const K key : doomed) truth_.erase(key);
    return doomed.size();
  }

  [[nodiscard]] bool agree() const {
    keys all;
    return map_.for_each(into<K>{all}) == status::ok && all == keys(truth_.begin(), truth_.end());
  }

  Map map_;
  std::set<K, order> truth_;
};

template <class Map, class... Q>
void compare_with_std_set() {
  (twins<Map, Q>().compare(), ...);
}

// Compiling a map takes seconds, so each subject varies the key, the order and the probe together.
TEST_CASE("an ordered map answers a number of another type as std::set does") {
  using slab = slab_allocator;
  SUBCASE("ca_map") {
    compare_with_std_set<ca_map<int32_t, int, std::less<>, slab, split_ca>, int64_t, double>();
  }
  SUBCASE("ca_set") { compare_with_std_set<ca_set<uint32_t, greater, slab, split_ca>, int32_t>(); }
  SUBCASE("lfca_map") {
    compare_with_std_set<lfca_map<int32_t, int, std::greater<>, slab, split_lfca>, int64_t>();
  }
  SUBCASE("lfca_set") { compare_with_std_set<lfca_set<float, less, slab, split_lfca>, double>(); }
  SUBCASE("cf_map") { compare_with_std_set<cf_map<uint8_t, int, less>, int, double>(); }
  SUBCASE("cf_set") { compare_with_std_set<cf_set<int32_t, std::less<int32_t>>, int64_t>(); }
  SUBCASE("cf_skip_map") { compare_with_std_set<cf_skip_map<int64_t, int, std::less<>>, double>(); }
  SUBCASE("cf_skip_set") { compare_with_std_set<cf_skip_set<float, std::greater<>>, double>(); }
}

template <class Map, class Q>
void compare_with_equality() {
  using K = typename Map::key_type;
  const std::vector<K> keys = some_keys<K>();
  for (const Q number : some_probes<Q>()) {
    CAPTURE(number);
    Map map;
    for (const K key : keys) REQUIRE(add(map, key) != status::no_memory);
    const size_t size = map.size();
    const bool is_key = std::any_of(keys.begin(), keys.end(), [&](K key) {
      return static_cast<long double>(key) == static_cast<long double>(number);
    });
    CHECK(map.contains(number) == is_key);
    CHECK(map.erase(number) == (is_key ? status::ok : status::not_found));
    CHECK(map.size() == size - size_t{is_key});
  }
}

TEST_CASE("a hash map finds a number of another type only under a key that equals it") {
  compare_with_equality<cf_hash_map<int32_t, int>, int64_t>();
  compare_with_equality<cf_hash_map<int32_t, int>, uint32_t>();
  compare_with_equality<cf_hash_map<int32_t, int>, float>();
  compare_with_equality<cf_hash_set<uint8_t, std::hash<uint8_t>>, int>();
  compare_with_equality<cf_hash_set<uint8_t, std::hash<uint8_t>>, double>();
  compare_with_equality<cf_hash_set<float>, double>();
}

TEST_CASE("a hash map does not cut short what converts to a number") {
  enum wide_enum : int64_t { five = 5, five_and_more = (int64_t{1} << 32) + 5 };
  cf_hash_map<int32_t, int> map;
  REQUIRE(map.insert(5, 1) == status::ok);
  CHECK(map.contains(five));
  CHECK(!map.contains(five_and_more));
  CHECK(map.contains(std::atomic<int64_t>(five)));
  CHECK(!map.contains(std::atomic<int64_t>(five_and_more)));
  CHECK(!map.contains(std::nan("")));
  CHECK(map.update(5.5, [](int& value) { ++value; }) == status::not_found);
  CHECK(map.compare_exchange(5.0, 1, 2) == status::ok);
}

}  // namespace
}  // namespace grain::test
