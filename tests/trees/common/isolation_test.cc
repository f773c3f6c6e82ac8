// One map's trouble stays its own, and no call on one key pays for much of another's.
#include <doctest/doctest.h>
#include <grain/trees/avl_container.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/lfca_map.h>

#include <algorithm>
#include <functional>
#include <latch>
#include <map>
#include <random>
#include <string>
#include <thread>

#include "tests/support/ca_policies.h"
#include "tests/support/counting_allocator.h"
#include "tests/support/pinned.h"

namespace grain::test {
namespace {

// Another thread, which stays in a callback of a scan for as long as this lives.
class blocked_scan {
 public:
  template <class Map>
  explicit blocked_scan(const Map& map)
      : thread_([this, &map] {
          (void)map.for_each([this](const auto&, const auto&) {
            inside_.count_down();
            released_.wait();
            return false;
          });
        }) {
    inside_.wait();
  }
  ~blocked_scan() { released_.count_down(); }

 private:
  std::latch inside_{1};
  std::latch released_{1};
  std::jthread thread_;
};

// Counts the blocks that the calling thread frees.
struct watched_allocator : counting_allocator {
  void deallocate(void* block, size_t size, size_t align) const noexcept {
    ++frees;
    counting_allocator::deallocate(block, size, align);
  }

  static inline thread_local size_t frees = 0;
};

// A window of keys that slides along a map.
template <class Map>
struct churning {
  static constexpr int width = 1000;

  churning() {
    for (; next < width; ++next) (void)map.insert(next, next);
  }

  // Returns the most blocks that one call freed.
  size_t slide(int steps) {
    size_t most = 0;
    for (; steps != 0; --steps, ++next) {
      watched_allocator::frees = 0;
      (void)map.insert(next, next);
      (void)map.erase(next - width);
      most = std::max(most, watched_allocator::frees);
    }
    return most;
  }

  const pinned here;  // Garbage is kept for each CPU.
  memory_account account;
  Map map{watched_allocator{{&account}}};
  int next = 0;
};

using ca = ca_map<int, int, less, watched_allocator>;
using lfca = lfca_map<int, int, less, watched_allocator>;
using cf = cf_map<int, int, less, watched_allocator>;
using cf_hash = cf_hash_map<int, int, hash, watched_allocator>;

constexpr size_t bounded_batch = 2000;

TEST_CASE_TEMPLATE("a blocked scan of one map holds back no garbage of another", Map, ca, lfca, cf,
                   cf_hash) {
  memory_account other_account;
  Map other{watched_allocator{{&other_account}}};
  churning<Map> busy;
  busy.slide(5'000);
  const size_t before = busy.account.live_bytes();
  REQUIRE(other.insert(1, 1) == status::ok);
  const blocked_scan stalled(other);
  busy.slide(60'000);
  CHECK(busy.account.live_bytes() < before + 200'000);
}

TEST_CASE_TEMPLATE("what a stall has piled up is freed a little at a time", Map, ca, lfca, cf,
                   cf_hash) {
  constexpr int steps = std::is_same_v<Map, ca> ? 120'000 : 10'000;
  churning<Map> busy;
  busy.slide(5'000);
  const size_t before = busy.account.live_bytes();
  {
    const qsbr::section stall;
    busy.slide(steps);
  }
  const size_t piled = busy.account.live_bytes() - before;
  CHECK(piled > 200'000);
  CHECK(busy.slide(10'000) < bounded_batch);
  CHECK(busy.account.live_bytes() < before + piled / 2);
}

TEST_CASE("updates free a cleared lfca_map, and what a clone kept, a little at a time") {
  constexpr int count = 5'000;
  memory_account account;
  lfca_map<int, std::string, less, watched_allocator> map(watched_allocator{{&account}});
  const auto fill = [&] {
    for (int n = 0; n < count; ++n) REQUIRE(map.insert_or_assign(n, "value") == status::ok);
  };
  fill();
  size_t wanted = account.live_bytes();
  SUBCASE("cleared") {
    const qsbr::section reader;
    map.clear();
    wanted /= 4;
  }
  SUBCASE("cloned") {
    const auto copy = map.clone();
    fill();
    wanted += wanted / 2;
  }
  REQUIRE(account.live_bytes() > wanted);
  for (int n = 0; n < count; ++n) {
    watched_allocator::frees = 0;
    REQUIRE(map.insert_or_assign(0, "value") == status::ok);
    REQUIRE(watched_allocator::frees < 200);
  }
  CHECK(account.live_bytes() < wanted);
}

// It splits often and never joins, and each scan of several bases marks them.
struct marking_policy : lfca_policy {
  static constexpr int uncontended = 10;
  static constexpr int multi_base = 0;
  static constexpr size_t sweep_visits = 0;
  static constexpr size_t optimistic_bases = 1;
  static constexpr size_t reclaim_batch = 64;
};

TEST_CASE("updates spread over many bases end the loan of a clone that is gone") {
  constexpr int count = 5'000;
  const pinned here;
  memory_account account;
  lfca_map<int, int, less, counting_allocator, marking_policy> map(counting_allocator{&account});
  const auto fill = [&] {
    for (int n = 0; n < count; ++n) REQUIRE(map.insert_or_assign(n * 7 % count, n) == status::ok);
  };
  fill();
  REQUIRE(map.stats().base_nodes > 10);
  const auto is_lent = [&] { return detail::tree_access::tree_of(map).loans.has_lent(); };
  {
    const auto copy = map.clone();
    fill();
    REQUIRE(is_lent());
  }
  for (int n = 0; n < 64; ++n) REQUIRE(map.insert_or_assign(n * 71, n) == status::ok);
  CHECK_FALSE(is_lent());
}

TEST_CASE("calls that retire many nodes free as many") {
  const pinned here;
  memory_account account;
  size_t early = 0;
  const auto stays_level = [&](int round) {
    if (round == 2) early = account.live_bytes();
    if (round > 2) CHECK(account.live_bytes() < 2 * early + 100'000);
  };
  SUBCASE("range deletes that take one node at a time") {
    ca_map<int, int, less, counting_allocator, with_container<avl_container>> map(
        counting_allocator{&account});
    for (int round = 0; round < 10; ++round) {
      for (int n = 0; n < 10'000; ++n) REQUIRE(map.insert(n, n) == status::ok);
      REQUIRE(map.erase_range(0, 10'000) == status::ok);
      stays_level(round);
    }
  }
  SUBCASE("scans that mark many bases") {
    lfca_map<int, int, less, counting_allocator, marking_policy> map(counting_allocator{&account});
    for (int n = 0; n < 20'000; ++n) REQUIRE(map.insert(n, n) == status::ok);
    REQUIRE(map.stats().base_nodes > 50);
    for (int round = 0; round < 10; ++round) {
      for (int n = 0; n < 30; ++n) REQUIRE(map.for_each([](int, int) {}) == status::ok);
      stays_level(round);
    }
  }
}

TEST_CASE_TEMPLATE("a writer that waits for a scan holds up no lookup", V, int, std::string) {
  ca_map<int, V> map;
  REQUIRE(map.insert(1, V()) == status::ok);
  std::jthread writer;
  const blocked_scan stalled(map);
  writer = std::jthread([&] { (void)map.insert(2, V()); });
  const auto& tree = detail::tree_access::tree_of(map);
  const auto* base = detail::persistent::as<typename std::decay_t<decltype(tree)>::base_type>([&] {
    const detail::read_section online(tree.scope());
    return tree.root();
  }());
  while (!base->lock.inner().is_locked()) std::this_thread::yield();
  CHECK(map.contains(1));
  CHECK(map.find_many({1, 2}, [](size_t, const V&) {}) == 1);
}

// Tells when a value is moved or destroyed.
struct watched_value {
  explicit watched_value(int n) : number(n) {}
  watched_value(const watched_value& other) : number(other.number) { ++copies; }
  ~watched_value() {
    if (on_death) on_death();
  }

  static inline size_t copies = 0;
  static inline std::function<void()> on_death;
  int number;
};

template <class K>
K key_numbered(int n) {
  if constexpr (std::is_same_v<K, std::string>) {
    return std::to_string(1'000'000 + n) + std::string(n % 50 == 0 ? 300 : 0, '-');
  } else {
    return n;
  }
}

TEST_CASE_TEMPLATE("clear and erase_range touch few items under their locks", K, int, std::string) {
  constexpr int count = 40'000;
  ca_map<K, watched_value> map;
  for (int n = 0; n < count; ++n) REQUIRE(map.emplace(key_numbered<K>(n), n) == status::ok);
  watched_value::copies = 0;
  size_t erased = 0;
  REQUIRE(map.erase_range(key_numbered<K>(100), key_numbered<K>(29'999), &erased) == status::ok);
  CHECK(erased == 29'900);
  CHECK(watched_value::copies < erased / 10);
  CHECK(map.check());

  watched_value::copies = 0;
  size_t deaths = 0;
  watched_value::on_death = [&] { deaths += map.empty() ? 1 : 0; };
  map.clear();
  watched_value::on_death = nullptr;
  CHECK(watched_value::copies == 0);
  CHECK(deaths == count - erased);
}

struct short_batches : ca_policy {
  static constexpr size_t reclaim_batch = 4;
};

TEST_CASE("an erase does not inherit the garbage of another thread's clear") {
  const pinned here;
  memory_account account;
  ca_map<std::string, int, less, watched_allocator, short_batches> map(
      watched_allocator{{&account}});
  const auto boxed = [](int n) { return std::to_string(1'000'000 + n) + std::string(600, '-'); };
  for (int n = 0; n < 8000; ++n) REQUIRE(map.insert(boxed(n), n) == status::ok);
  REQUIRE(map.stats().base_nodes == 1);

  // What a clear() has done just before it collects.
  auto& tree = detail::tree_access::tree_of(map);
  auto* base = detail::persistent::as<std::decay_t<decltype(tree)>::base_type>([&] {
    const detail::read_section online(tree.scope());
    return tree.root();
  }());
  base->items.clear(tree.context);
  base->tally.store(0, relaxed);

  watched_allocator::frees = 0;
  CHECK(map.insert("k", 0) == status::ok);
  CHECK(map.erase("k") == status::ok);
  CHECK(watched_allocator::frees > 0);
  CHECK(watched_allocator::frees < bounded_batch);
}

TEST_CASE_TEMPLATE("erase_range follows a model in tall trees, with and without memory", K, int,
                   std::string) {
  using policy = without_adaptation<with_container<btree_container<4>>>;
  memory_account account;
  {
    ca_map<K, int, less, counting_allocator, policy> map(counting_allocator{&account});
    std::map<int, int> model;
    std::mt19937 random(3);
    for (int round = 0; round < 60; ++round) {
      for (int n = 0; n < 300; ++n) {
        const auto key = static_cast<int>(random() % 2000);
        REQUIRE(map.insert_or_assign(key_numbered<K>(key), model[key] = n) == status::ok);
      }
      const auto lo = static_cast<int>(random() % 2000);
      const int hi = lo + static_cast<int>(random() % (round % 2 == 0 ? 100 : 2000));
      const size_t before = model.size();
      model.erase(model.lower_bound(lo), model.upper_bound(hi));
      if (round % 3 == 0) account.allow(static_cast<int64_t>(random() % 3));
      size_t erased = 0;
      REQUIRE(map.erase_range(key_numbered<K>(lo), key_numbered<K>(hi), &erased) == status::ok);
      account.allow_all();
      REQUIRE(erased == before - model.size());
      REQUIRE((map.check() && map.size() == model.size()));
      for (const auto& [key, value] : model) REQUIRE(map.find(key_numbered<K>(key)) == value);
    }
  }
  CHECK(account.live_bytes() == 0);
}

}  // namespace
}  // namespace grain::test
