// transact() on the tree and the skip list. The shared suite compares it with the model.
#include <doctest/doctest.h>
#include <grain/trees/cf_set.h>
#include <grain/trees/cf_skip_set.h>

#include <atomic>
#include <bit>
#include <numeric>
#include <string>
#include <thread>
#include <vector>

#include "tests/support/counting_allocator.h"
#include "tests/support/panics.h"
#include "tests/support/threads.h"

namespace grain::test {
namespace {

using tree = cf_map<int, int, less, counting_allocator>;
using skip_list = cf_skip_map<int, std::string, less, counting_allocator>;

template <class Map>
auto value(int number) {
  if constexpr (std::is_same_v<Map, tree>) {
    return number;
  } else {
    return std::to_string(number);
  }
}

int number_in(int number) { return number; }
int number_in(const std::string& text) { return std::stoi(text); }

TEST_CASE_TEMPLATE("a set's transaction moves a key", Set, cf_set<int>, cf_skip_set<int>) {
  Set set;
  REQUIRE(set.insert(1) == status::ok);
  const auto move = [](typename Set::transaction& t) {
    return t.erase(1) == status::ok && t.insert(2) == status::ok;
  };
  CHECK(set.transact({2, 1, 2}, move) == status::ok);
  CHECK(set.transact({1, 2}, move) == status::mismatch);
  CHECK(set.transact({}, [](auto&) {}) == status::ok);
  CHECK((!set.contains(1) && set.contains(2) && set.size() == 1));
  CHECK(panics_with("did not name", [&] { (void)set.transact({2}, move); }));
  if constexpr (detail::debug) {
    CHECK(panics_with("its own map",
                      [&] { (void)set.transact({1}, [&](auto&) { (void)set.erase(1); }); }));
  }
}

TEST_CASE("a transaction keeps the map's own key, or else stores the one that was named first") {
  const auto by_tens = [](int a, int b) { return a / 10 < b / 10; };
  cf_map<int, int, decltype(by_tens)> map(by_tens);
  REQUIRE((map.insert(11, 1) == status::ok && map.insert(21, 1) == status::ok));
  REQUIRE(map.erase(21) == status::ok);
  CHECK(map.transact({12, 22, 23}, [](auto& t) {
    t.insert_or_assign(13, 2);
    t.insert_or_assign(24, 3);
  }) == status::ok);
  CHECK(map.first() == entry<int, int>{11, 2});
  CHECK(map.last() == entry<int, int>{22, 3});
}

TEST_CASE_TEMPLATE("a transaction's function holds up only changes to its own keys", Map, tree,
                   skip_list) {
  memory_account memory;
  Map map(counting_allocator{&memory});
  REQUIRE(map.insert(1, value<Map>(1)) == status::ok);
  std::thread rival;
  status rivals_result = status::ok;
  CHECK(map.transact({1, 2}, [&](auto& t) {
    (void)t.erase(1);
    t.insert_or_assign(2, value<Map>(1));
    rival = std::thread([&] { rivals_result = map.insert(2, value<Map>(7)); });
    std::thread([&] {
      // These rotate the claimed nodes away, and the new dead one must not be removed.
      for (int key = 3; key < 3000; ++key) (void)map.insert(key, value<Map>(key));
      for (int key = 3; key < 3000; ++key) (void)map.erase(key);
      map.tidy();
    }).join();
    CHECK((map.find(1) == value<Map>(1) && !map.contains(2)));
  }) == status::ok);
  rival.join();
  CHECK(rivals_result == status::exists);
  CHECK((!map.contains(1) && map.find(2) == value<Map>(1) && map.size() == 1 && map.check()));
}

TEST_CASE_TEMPLATE("a transaction changes nothing if any of its allocations fails", Map, tree,
                   skip_list) {
  std::vector<int> keys(30);
  std::iota(keys.begin(), keys.end(), 0);
  status result = status::no_memory;
  for (int allowed = 0; result != status::ok; ++allowed) {
    memory_account memory;
    {
      Map map(counting_allocator{&memory});
      for (int key = 0; key < 30; key += 2) REQUIRE(map.insert(key, value<Map>(key)) == status::ok);
      memory.allow(allowed);
      result = map.transact(keys, [&](auto& t) {
        for (const int key : keys) {
          key % 3 == 0 ? (void)t.erase(key) : t.insert_or_assign(key, value<Map>(-key));
        }
      });
      memory.allow_all();
      const bool made = result == status::ok;
      REQUIRE((made ? allowed > 15 : result == status::no_memory));
      for (const int key : keys) {
        const bool is_there = made ? key % 3 != 0 : key % 2 == 0;
        REQUIRE(map.contains(key) == is_there);
        if (is_there) REQUIRE(map.find(key) == value<Map>(made ? -key : key));
      }
      REQUIRE(map.size() == (made ? 20 : 15));
      map.clear();  // It would wait for a claim that was left.
      REQUIRE(map.shape().dead_nodes == 0);
    }
    REQUIRE(memory.live_bytes() == 0);
  }
}

TEST_CASE_TEMPLATE("a transaction may add many keys in a row", Map, tree, skip_list) {
  memory_account memory;
  Map map(counting_allocator{&memory});
  std::vector<int> keys(1 << 13);
  std::iota(keys.rbegin(), keys.rend(), 0);
  CHECK(map.transact(keys, [&](auto& t) {
    for (const int key : keys) t.insert_or_assign(key, value<Map>(key));
  }) == status::ok);
  CHECK((map.size() == keys.size() && map.shape().items == keys.size() && map.check()));
  CHECK(map.shape().depth <= 4 * std::bit_width(keys.size()));
}

TEST_CASE_TEMPLATE("no lookup sees an older transaction than the one before it", Map, tree,
                   skip_list) {
  constexpr int keys = 8;
  constexpr int rounds = 2000;
  memory_account memory;
  Map map(counting_allocator{&memory});
  for (int key = 0; key < keys; ++key) REQUIRE(map.insert(key, value<Map>(0)) == status::ok);
  std::atomic<int> writing = 2;
  std::atomic<int> wrong = 0;
  run_threads(3, [&](int thread) {
    for (int last = 0, key = 0; thread == 0 && writing != 0; key = (key + 3) % keys) {
      const int seen = number_in(*map.find(key));
      wrong += int{seen < last};
      last = seen;
    }
    if (thread == 0) return;
    for (int round = 0; round < rounds; ++round) {
      const status result = map.transact({0, 1, 2, 3, 4, 5, 6, 7}, [&](auto& t) {
        const auto next = value<Map>(number_in(*t.find(0)) + 1);
        for (int key = 0; key < keys; ++key) t.insert_or_assign(key, next);
      });
      wrong += int{result != status::ok};
    }
    --writing;
  });
  CHECK(wrong == 0);
  CHECK(map.find(keys - 1) == value<Map>(2 * rounds));
}

}  // namespace
}  // namespace grain::test
