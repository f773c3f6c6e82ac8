// A long callback keeps only what it can still reach, and a small map keeps no garbage.
#include <doctest/doctest.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/lfca_map.h>

#include <atomic>
#include <functional>
#include <latch>
#include <set>
#include <string>
#include <thread>

#include "tests/support/ca_policies.h"
#include "tests/support/pinned.h"
#include "tests/trees/table/handle.h"

namespace grain::test {
namespace {

// Another thread, which runs call(pause). The first pause() lasts until finish().
class paused_call {
 public:
  explicit paused_call(const std::function<void(const std::function<void()>&)>& call)
      : thread_([this, call] {
          call([this] {
            if (std::exchange(has_paused_, true)) return;
            inside_.count_down();
            released_.wait();
          });
        }) {
    inside_.wait();
  }

  void finish() {
    released_.count_down();
    thread_.join();
  }

 private:
  bool has_paused_ = false;
  std::latch inside_{1};
  std::latch released_{1};
  std::jthread thread_;
};

// Each scan of several bases marks them.
struct marking_policy : lfca_policy {
  static constexpr int uncontended = 10;
  static constexpr int multi_base = 0;
  static constexpr size_t optimistic_bases = 1;
  static constexpr size_t reclaim_batch = 64;
};

using lfca = lfca_map<int, std::string, less, counting_allocator, marking_policy>;
using cf = cf_map<int, std::string, less, counting_allocator>;
using cf_skip = cf_skip_map<int, std::string, less, counting_allocator>;
using cf_hash = cf_hash_map<int, std::string, hash, counting_allocator>;

constexpr int count = 500;
constexpr size_t bound = 500'000;  // The churn below makes several times as much garbage.

std::string value_for(int key) { return std::to_string(key) + std::string(20, '.'); }

TEST_CASE_TEMPLATE("a map stays level under a long callback of its own", Map, lfca, cf, cf_skip,
                   cf_hash) {
  const pinned here;
  memory_account account;
  Map map(counting_allocator{&account});
  for (int key = 0; key < count; ++key) REQUIRE(map.insert(key, value_for(key)) == status::ok);
  std::multiset<int> seen;
  bool are_right = true;
  const auto note = [&](int key, const std::string& value) {
    are_right = are_right && value == value_for(key);
    if (key < count) seen.insert(key);
  };
  size_t wanted = 1;
  std::function<void(const std::function<void()>&)> call;
  SUBCASE("for_each") {
    wanted = count;
    call = [&](const auto& pause) {
      (void)map.for_each([&](const int& key, const auto& value) { pause(), note(key, value); });
    };
  }
  SUBCASE("find_many") {
    wanted = 3;
    call = [&](const auto& pause) {
      (void)map.find_many({1, 2, 3},
                          [&](size_t i, const auto& value) { pause(), note(int(i) + 1, value); });
    };
  }
  SUBCASE("visit") {
    call = [&](const auto& pause) {
      (void)map.visit(1, [&](const auto& value) { pause(), note(1, value); });
    };
  }
  SUBCASE("update") {
    call = [&](const auto& pause) {
      (void)map.update(0, [&](auto& value) { pause(), seen.clear(), note(0, value); });
    };
  }
  const size_t before = account.live_bytes();
  paused_call slow(call);
  for (int n = 0; n < 30'000; ++n) {
    const int key = 1 + n % (count - 1);
    (void)map.insert_or_assign(key, value_for(key));
    (void)(n / 100 % 2 == 0 ? map.insert(count + n % 100, value_for(count + n % 100))
                            : map.erase(count + n % 100));
  }
  CHECK(account.live_bytes() < before + bound);
  slow.finish();
  CHECK(are_right);
  CHECK(seen.size() == wanted);
  CHECK(std::set<int>(seen.begin(), seen.end()).size() == wanted);
  CHECK(map.check());
}

// It splits as it fills, and never joins.
template <class Container>
struct parted_policy : ca_policy {
  using container = Container;
  static constexpr int uncontended = 1;
  static constexpr unsigned idle_sweeps = 1'000'000;
};

TEST_CASE_TEMPLATE("so does a ca_map, with a writer waiting for the callback too", Container,
                   btree_container<4>, persistent_btree_container<4>) {
  const pinned here;
  memory_account account;
  ca_map<int, int, less, counting_allocator, parted_policy<Container>> map(
      counting_allocator{&account});
  constexpr int far = 10'000;
  for (int key = 0; key < far; ++key) REQUIRE(map.insert(key, key) == status::ok);
  REQUIRE(map.stats().base_nodes > 2);
  int sum = 0;
  paused_call slow([&](const auto& pause) {
    (void)map.scan(0, 99, [&](int key, int value) { pause(), sum += key == value ? 1 : 0; });
  });
  const std::jthread writer([&] { (void)map.insert_or_assign(50, -1); });
  const size_t before = account.live_bytes();
  for (int key = far; key < far + 30'000; ++key) {
    (void)map.insert(key, key);
    if (key >= far + 100) (void)map.erase(key - 100);
  }
  CHECK(account.live_bytes() < before + bound);
  slow.finish();
  CHECK(sum == 100);
}

TEST_CASE("so does a table of long values") {
  const pinned here;
  const uint32_t engine = each_engine();
  const handle table(engine);
  const auto value_of = [](uint64_t n) { return numbered(n, 200); };
  for (uint64_t n = 0; n < 100; ++n) REQUIRE(table.put(numbered(n), value_of(n)) == GRAIN_OK);
  REQUIRE(table.put(numbered(0), numbered(0)) == GRAIN_OK);
  // On the CA engine, only a short scan of short values leaves its base free.
  const uint64_t last = engine == GRAIN_TABLE_CA ? 0 : 99;
  uint64_t right = 0;
  paused_call slow([&](const auto& pause) {
    (void)table.scan(numbered(0), numbered(last), 0, [&](text key, text value) {
      pause();
      right += value.starts_with(key) ? 1 : 0;
      return true;
    });
  });
  const size_t before = table.used();
  for (uint64_t n = 0; n < 20'000; ++n) (void)table.put(numbered(1 + n % 99), value_of(n + 100));
  CHECK(table.used() < before + bound);
  slow.finish();
  CHECK(right == last + 1);
}

TEST_CASE("an lfca_map stays level under one callback after another") {
  const pinned here;
  memory_account account;
  lfca map(counting_allocator{&account});
  const auto overwrite = [&](int times) {
    for (int key = 0; key < times; ++key) (void)map.insert_or_assign(key, value_for(key));
  };
  overwrite(200);
  size_t early = 0;
  for (int round = 0; round < 300; ++round) {
    REQUIRE(map.visit(1, [&](const std::string&) { overwrite(130); }) == status::ok);
    if (round == 30) early = account.live_bytes();
  }
  CHECK(account.live_bytes() < 2 * early);
}

TEST_CASE("a scan of an lfca_map frees what was kept for it, even across a clear") {
  const pinned here;
  memory_account account;
  lfca map(counting_allocator{&account});
  for (int key = 0; key < 5'000; ++key) REQUIRE(map.insert(key, value_for(key)) == status::ok);
  const size_t full = account.live_bytes();
  int items = 0;
  paused_call slow([&](const auto& pause) {
    (void)map.for_each(
        [&](int key, const auto& value) { pause(), items += value == value_for(key) ? 1 : 0; });
  });
  map.clear();
  CHECK(account.live_bytes() > full / 2);
  slow.finish();
  CHECK(items == 5'000);
  CHECK(account.live_bytes() < full / 10);
}

TEST_CASE_TEMPLATE("a small map keeps no garbage, while other threads use other maps", Map, lfca,
                   cf, cf_skip, cf_hash) {
  memory_account accounts[2];
  Map other(counting_allocator{accounts + 1});
  const std::jthread busy([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) (void)other.contains(1);
  });
  Map map(counting_allocator{accounts});
  for (int key = 0; key < 3; ++key) REQUIRE(map.insert(key, "first") == status::ok);
  const size_t filled = accounts[0].live_bytes();
  const auto overwrite = [&] {
    for (int n = 0; n < 25; ++n) {
      REQUIRE(map.insert_or_assign(n % 3, "later") == status::ok);
      REQUIRE(accounts[0].live_bytes() <= filled);
    }
  };
  overwrite();
  std::jthread(overwrite).join();
  {
    const qsbr::section own;
    REQUIRE(map.insert_or_assign(0, "held") == status::ok);
    CHECK(accounts[0].live_bytes() > filled);
  }
  overwrite();
}

TEST_CASE("nor does a small table") {
  const handle table(each_engine());
  for (uint64_t n = 0; n < 3; ++n) REQUIRE(table.put(numbered(n), numbered(n, 50)) == GRAIN_OK);
  const size_t filled = table.used();
  for (uint64_t n = 0; n < 100; ++n) {
    REQUIRE(table.put(numbered(n % 3), numbered(n, 50)) == GRAIN_OK);
    REQUIRE(table.used() <= filled);
  }
}

}  // namespace
}  // namespace grain::test
