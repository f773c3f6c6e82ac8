// How ca_map's shape follows its use.
#include <doctest/doctest.h>
#include <grain/trees/ca_map.h>

#include <atomic>
#include <cmath>
#include <functional>
#include <thread>
#include <vector>

#include "tests/support/ca_policies.h"
#include "tests/support/threads.h"

namespace grain::test {
namespace {

// A lock that reports contention on request, so that the default thresholds can be tested exactly.
struct scripted_lock {
  void lock() {
    if (while_waiting) std::exchange(while_waiting, nullptr)();
    inner.lock();
  }
  bool try_lock() { return !std::exchange(busy_once, false) && inner.try_lock(); }
  void unlock() { inner.unlock(); }

  static inline bool busy_once = false;
  static inline std::function<void()> while_waiting;
  tatas_lock inner;
};

using scripted_policy = with_lock<scripted_lock, ca_policy>;
using scripted_map = ca_map<double, int, less, slab_allocator, scripted_policy>;

template <class Map>
void put(Map& map, int key, bool contended = false) {
  scripted_lock::busy_once = contended;
  if (map.insert_or_assign(key, key) != status::ok) FAIL("insert_or_assign");
}

int scattered(int n, int keys) { return static_cast<int>(n * int64_t{7919} % keys); }

void fragment(scripted_map& map, int keys) {
  for (int n = 0; n < keys; ++n) put(map, scattered(n, keys));
  for (int n = 0; n < 40'000 && map.stats().base_nodes < 128; ++n)
    put(map, scattered(n, keys), true);
  REQUIRE(map.stats().base_nodes > 60);
  REQUIRE(map.stats().route_depth >= 2);
}

TEST_CASE("26 waits split a base, and a thousand calm uses join it again") {
  scripted_map map;
  for (int key = 0; key < 1001; ++key) put(map, key);  // The score falls to -1001 and is reset.
  for (int n = 0; n < 25; ++n) put(map, 0, true);
  CHECK(map.stats().base_nodes == 1);
  put(map, 0, true);
  CHECK(map.stats().base_nodes == 2);
  CHECK(map.stats().route_depth == 1);
  for (int n = 0; n < 1000; ++n) put(map, 0);
  CHECK(map.stats().joins == 0);
  put(map, 0);
  CHECK(map.stats().joins == 1);
  CHECK(map.stats().route_depth == 0);
  CHECK(map.check());
}

TEST_CASE("a waiter that is passed over outweighs the calm uses of those who passed it") {
  for (const int overtakers : {60, 1000, 1024, 5000}) {
    CAPTURE(overtakers);
    scripted_map map;
    for (int key = 0; key < 900; ++key) put(map, key);
    scripted_lock::while_waiting = [&] {
      run_threads(1, [&](int) {
        for (int n = 0; n < overtakers; ++n) put(map, 0);
      });
    };
    put(map, 0, true);
    CHECK(map.stats().splits == 1);
  }
}

// The default lock, which tells when a thread has begun to wait for it.
struct announcing_lock : seq_lock {
  void lock() { ++waiters, seq_lock::lock(); }

  static inline std::atomic<int> waiters = 0;
};

TEST_CASE("real threads that meet at a base split it") {
  ca_map<int, int, less, slab_allocator, with_lock<announcing_lock, ca_policy>> map;
  for (int key = 0; key < 1001; ++key) put(map, key);
  const auto add_one = [](int& value) { ++value; };
  int meetings = 0;
  for (; meetings < 27 && map.stats().splits == 0; ++meetings) {
    std::jthread waiter;
    REQUIRE(map.update(0, [&](int& value) {
      waiter = std::jthread([&] { (void)map.update(0, add_one); });
      while (announcing_lock::waiters == meetings) std::this_thread::yield();
      ++value;
    }) == status::ok);
  }
  CHECK(meetings == 26);
  CHECK(map.stats().splits == 1);
  CHECK(map.find(0) == 2 * meetings);
  CHECK(map.check());
}

TEST_CASE("in a map of many bases, the halves of a hot base split early, twice in a row") {
  scripted_map map;
  for (int key = 0; key < 200'000; ++key) put(map, key);
  const auto waits_to_split = [&](int key) {
    const uint64_t before = map.stats().splits;
    int waits = 0;
    for (; map.stats().splits == before; ++waits) put(map, key, true);
    return waits;
  };
  waits_to_split(0);
  CHECK(waits_to_split(0) == 256);  // With few bases, each one settles.

  for (int n = 0; map.stats().base_nodes < 100; ++n) put(map, scattered(n, 200'000), true);
  while (waits_to_split(100'000) != 256) {
  }
  CHECK(waits_to_split(100'000) == 4);
  CHECK(waits_to_split(100'000) == 4);
  CHECK(waits_to_split(100'000) == 256);
}

TEST_CASE("bases fall back to one when contention ends") {
  scripted_map map;
  fragment(map, 20'000);
  for (int n = 0; n < 700'000; ++n) put(map, scattered(n, 20'000));
  CHECK(map.stats().base_nodes == 1);
  CHECK(map.size() == 20'000);
  CHECK(map.check());
}

TEST_CASE("a region that nobody uses coalesces while another stays contended") {
  scripted_map map;
  fragment(map, 20'000);
  for (int n = 0; n < 400'000; ++n) put(map, n % 2, true);
  CHECK(map.stats().base_nodes <= 6);
  CHECK(map.check());
}

TEST_CASE("each operation on many keys feeds the joins") {
  const auto nothing = [](auto&&...) {};
  const std::vector<double> spread = {0, 4000, 8000, 12'000, 16'000, 19'999};
  scripted_map map;
  fragment(map, 20'000);
  const auto joins_after = [&](const std::function<status()>& call) {
    const uint64_t before = map.stats().joins;
    for (int n = 0; n < 40; ++n) REQUIRE(call() == status::ok);
    return map.stats().joins - before;
  };
  SUBCASE("scan") {
    CHECK(joins_after([&] { return map.for_each(nothing); }) > 10);
  }
  SUBCASE("reverse") {
    CHECK(joins_after([&] { return map.for_each_reverse(nothing); }) > 10);
  }
  SUBCASE("range") {
    CHECK(joins_after([&] { return map.update_range(0, 2e4, nothing); }) > 10);
  }
  SUBCASE("batch") {
    CHECK(joins_after([&] { return map.transact(spread, nothing); }) > 3);
  }
}

TEST_CASE("ordered keys keep the routes shallow, and the hot end goes on splitting") {
  for (const int step : {1, -1}) {
    scripted_map map;
    size_t deepest = 0;
    size_t most_bases = 0;
    uint64_t splits = 0;
    for (int n = 1; n <= 200'000; ++n) {
      put(map, n * step, true);
      if (n % 2000 != 0) continue;
      const tree_stats shape = map.stats();
      deepest = std::max(deepest, shape.route_depth);
      most_bases = std::max(most_bases, shape.base_nodes);
      REQUIRE(shape.splits > std::exchange(splits, shape.splits));
    }
    CHECK(deepest <= 2);
    CHECK(most_bases < 32);
    CHECK(map.check());
  }
}

TEST_CASE("looking at a map does not adapt it") {
  scripted_map map;
  fragment(map, 20'000);
  const tree_stats before = map.stats();
  for (int n = 0; n < 30; ++n) REQUIRE((map.check() && map.size() == 20'000));
  CHECK(map.stats().splits == before.splits);
  CHECK(map.stats().joins == before.joins);
}

// Counts the times that any base is locked.
struct counting_lock : seq_lock {
  void lock() { ++taken, seq_lock::lock(); }
  bool try_lock() { return ++taken, seq_lock::try_lock(); }
  bool try_upgrade(version seen) { return ++taken, seq_lock::try_upgrade(seen); }

  static inline int taken = 0;
};

struct one_item_policy : with_lock_free_state<with_lock<counting_lock, ca_policy>> {
  static constexpr int uncontended = 300;
  static constexpr unsigned settle = 1;
};

TEST_CASE("a contended base of one item stops taking its lock, until it must") {
  ca_map<double, uint64_t, less, slab_allocator, one_item_policy> map;
  for (int n = 0; n < 4; ++n) put(map, 7);
  counting_lock::taken = 0;
  CHECK(map.extract(7) == 7U);
  CHECK(map.size() == 0);
  CHECK(map.erase(7) == status::not_found);
  CHECK(map.insert(7, 70) == status::ok);
  CHECK(map.insert(7, 71) == status::exists);
  CHECK(map.insert_or_assign(7, 72) == status::ok);
  CHECK(map.find(7) == 72U);
  CHECK(!map.contains(8));
  CHECK(map.erase(8) == status::not_found);
  CHECK(map.size() == 1);
  CHECK(counting_lock::taken == 0);

  SUBCASE("another key") {
    CHECK(map.insert(8, 80) == status::ok);
    CHECK(map.find(7) == 72U);
  }
  SUBCASE("a value that looks like one of the state's marks") {
    constexpr uint64_t mark = detail::ca::lock_free_item<double, uint64_t>::absent;
    for (uint64_t n = 0; n < 30; ++n) {
      CHECK(map.insert_or_assign(7, mark + n % 3) == status::ok);
      CHECK(map.find(7) == mark + n % 3);
    }
  }
  CHECK(counting_lock::taken > 0);
  CHECK(map.check());
}

TEST_CASE("the lock-free state does not bring back an erased key in place of an equivalent one") {
  ca_map<double, uint64_t, less, slab_allocator, one_item_policy> map;
  for (int n = 0; n < 4; ++n) put(map, 0);
  CHECK(map.erase(0.0) == status::ok);
  CHECK(map.insert(-0.0, 1) == status::ok);
  CHECK(std::signbit(map.first()->key));
}

struct elided_lock : scripted_lock {
  static constexpr bool elides = true;
};

TEST_CASE("elided readers leave the score alone") {
  ca_map<double, int, less, slab_allocator, with_lock<elided_lock, ca_policy>> map;
  for (int key = 0; key < 1001; ++key) put(map, key);
  for (int n = 0; n < 26; ++n) put(map, 0, true);
  REQUIRE(map.stats().base_nodes == 2);
  for (int n = 0; n < 5000; ++n) REQUIRE(map.contains(0));
  CHECK(map.stats().base_nodes == 2);
}

TEST_CASE("with adaptation off, no contention splits the map") {
  ca_map<double, int, less, slab_allocator, without_adaptation<scripted_policy>> map;
  for (int key = 0; key < 5000; ++key) put(map, key, true);
  CHECK(map.stats().splits == 0);
}

}  // namespace
}  // namespace grain::test
