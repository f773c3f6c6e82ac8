// Real threads, checked by invariants that hold at every moment of a linearizable map.
#include <doctest/doctest.h>
#include <grain/lib/config.h>

#include <algorithm>
#include <atomic>
#include <numeric>
#include <random>

#include "tests/support/threads.h"
#include "tests/trees/suite/subject.h"

namespace grain::test {
namespace {

constexpr int threads = 4;
// ThreadSanitizer is twenty times as slow, and sees a race even if the two accesses do not collide.
constexpr int rounds = GRAIN_TSAN ? 1000 : 2500;

// Counts what went wrong on any thread, without ordering the threads.
class faults {
 public:
  ~faults() { CHECK(count_ == 0); }
  void expect(bool holds) {
    if (!holds) count_.fetch_add(1, std::memory_order_relaxed);
  }

 private:
  std::atomic<int> count_ = 0;
};

struct dice {
  int operator()(int sides) { return static_cast<int>(random() % static_cast<unsigned>(sides)); }
  std::minstd_rand random;
};

// Calls round(thread, dice&) `count` times on each thread. A scan now and then makes a restless map
// join its bases, however evenly they are used.
void hammer(trial& on, int count, const std::function<void(int, dice&)>& round) {
  run_threads(threads, [&](int id) {
    dice roll{std::minstd_rand(static_cast<unsigned>(id) + 1)};
    for (int n = 0; n < count; ++n) {
      round(id, roll);
      if (on.can.restless && n % 100 == 50) on.map().contents();
    }
  });
}

int64_t plus_one(int64_t value) { return value + 1; }

int64_t sum_of(const items& all) {
  int64_t sum = 0;
  for (const key_value& one : all) sum += one.second;
  return sum;
}

TEST_CASE("threads with interleaved keys each see their own changes") {
  for_each_subject([](trial& on) {
    constexpr int keys = 512;
    faults seen;
    named_values truth(keys);
    hammer(on, 2 * rounds, [&](int id, dice& roll) {
      const int key = roll(keys / threads) * threads + id;
      auto& mine = truth[static_cast<size_t>(key)];
      seen.expect(on.map().find(key) == mine);
      if (roll(2) == 0) {
        const int value = roll(1000);
        seen.expect(on.map().insert(key, value) == (mine ? status::exists : status::ok));
        mine = mine.value_or(value);
      } else {
        seen.expect(on.map().extract(key) == std::exchange(mine, std::nullopt));
      }
    });
    CHECK(on.map().size() == keys - std::count(truth.begin(), truth.end(), std::nullopt));
    on.expect_adaptation();
  });
}

TEST_CASE("on a few shared keys, each insert that succeeds is erased exactly once") {
  for_each_subject([](trial& on) {
    std::atomic<int64_t> balance = 0;
    hammer(on, 2 * rounds, [&](int, dice& roll) {
      const int key = roll(12);
      const int value = 1 + roll(1000);
      const int64_t change = roll(2) == 0 ? (on.map().insert(key, value) == status::ok ? value : 0)
                                          : -on.map().extract(key).value_or(0);
      balance.fetch_add(change, std::memory_order_relaxed);
    });
    const size_t size = on.map().size();
    const items left = on.map().contents();
    CHECK(sum_of(left) == balance);
    CHECK(left.size() == size);
    on.expect_adaptation();
  });
}

TEST_CASE("no increment is lost, whichever call makes it") {
  for_each_subject([](trial& on) {
    faults seen;
    hammer(on, rounds, [&](int, dice& roll) {
      const int key = roll(40);
      seen.expect(on.map().upsert(key, 1, plus_one) == status::ok);
      seen.expect(on.map().update(key, plus_one) == status::ok);
      for (status result = status::mismatch; result == status::mismatch;) {
        const int64_t value = on.map().find(key).value_or(-1);
        result = on.map().compare_exchange(key, value, value + 1);
      }
    });
    CHECK(sum_of(on.map().contents()) == 3 * threads * rounds);
    on.expect_adaptation();
  });
}

// Each value is erased by the one thread that read it last, and then put back larger.
TEST_CASE("erase_if erases only the value that it tested") {
  for_each_subject([](trial& on) {
    if (!has(on.can.verbs, verb::erase_if)) return;
    constexpr int keys = 12;
    for (int key = 0; key < keys; ++key) REQUIRE(on.map().insert(key, 0) == status::ok);
    faults seen;
    std::atomic<int64_t> raised = 0;
    hammer(on, rounds, [&](int, dice& roll) {
      const int key = roll(keys);
      const int64_t value = on.map().find(key).value_or(0);
      if (on.map().erase_if(key, value) != status::ok) return;
      seen.expect(on.map().insert(key, value + 1) == status::ok);
      raised.fetch_add(1, std::memory_order_relaxed);
    });
    CHECK(raised > 0);
    CHECK(sum_of(on.map().contents()) == raised);
  });
}

TEST_CASE("a batch finds each key that stays, and none that never came") {
  for_each_subject([](trial& on) {
    if (!has(on.can.verbs, verb::find_many)) return;
    constexpr int keys = 600;
    for (int key = 0; key < keys; key += 3) REQUIRE(on.map().insert(key, key) == status::ok);
    faults seen;
    const auto call = [&](verb what, int key) {
      map_operation made = call_of(what, key, keys, key);
      if (has(on.can.verbs, what)) (void)on.map().perform(made);
    };
    hammer(on, rounds / 4, [&](int, dice& roll) {
      const int comes = 3 * roll(keys / 3) + 1;
      call(form_of(verb::insert, on.can.verbs, uint64_t(roll(6))), comes);
      call(verb::erase, 3 * roll(keys / 3) + 1);
      if (roll(16) == 0) call(roll(2) == 0 ? verb::estimate_count : verb::reclaim, comes);

      std::vector<int> batch(static_cast<size_t>(roll(40)));
      for (int& key : batch) key = roll(keys);
      const named_values found = on.map().find_many(batch);
      for (size_t i = 0; i < batch.size(); ++i) {
        seen.expect(found[i] ? found[i] == batch[i] && batch[i] % 3 != 2 : batch[i] % 3 != 0);
      }
    });
  });
}

TEST_CASE("keys that stay are always seen, once and in order, while others come and go") {
  for_each_subject([](trial& on) {
    constexpr int keys = 300;
    for (int key = 0; key <= keys; key += 3) REQUIRE(on.map().insert(key, key) == status::ok);
    faults seen;
    hammer(on, rounds, [&](int, dice& roll) {
      const int stays = 3 * roll(keys / 3);
      (void)on.map().insert(stays + 1 + roll(2), 0);
      (void)on.map().erase(3 * roll(keys / 3) + 1 + roll(2));
      seen.expect(on.map().insert_or_assign(stays, stays) == status::ok);
      seen.expect(on.map().contains(3 * roll(keys / 3)));
      if (!on.can.ordered) return;

      const auto next = on.map().neighbour(verb::next, stays);
      seen.expect(next && next->first > stays && next->first <= stays + 3);
      const auto prev = on.map().neighbour(verb::prev, stays + 3);
      seen.expect(prev && prev->first >= stays && prev->first < stays + 3);

      const span range{stays, std::min(keys, stays + 3 * roll(12)), roll(2) == 0};
      items found = on.map().contents(range);
      if (range.descending) std::reverse(found.begin(), found.end());
      std::erase_if(found, [](const key_value& one) { return one.first % 3 != 0; });
      items expected;
      for (int key = stays; key <= *range.hi; key += 3) expected.emplace_back(key, key);
      seen.expect(found == expected);
    });
    on.expect_adaptation();
  });
}

// A writer raises its keys one by one in a fixed order, so at any one moment their values step down
// by at most one, once. A scan that is not atomic sees them step up.
TEST_CASE("a scan in either direction sees one moment") {
  for_each_subject(
      [](trial& on) {
        constexpr int keys = 48;
        for (int key = 0; key < keys; ++key) REQUIRE(on.map().insert(key, 0) == status::ok);
        faults seen;
        hammer(on, rounds / 8, [&](int id, dice& roll) {
          if (id < 2) {  // Even keys upwards, odd keys downwards.
            for (int n = 0; n < keys; n += 2) {
              seen.expect(on.map().update(id == 0 ? n : keys - 1 - n, plus_one) == status::ok);
            }
            return;
          }
          for (int n = 0; n < 4; ++n) {
            const int lo = roll(keys - 4);
            items found = on.map().contents({lo, lo + 3 + roll(keys), id == 2});
            std::sort(found.begin(), found.end());
            for (size_t i = 2; i < found.size(); ++i) {
              const auto fall = [&](size_t from) {
                return (found[from].second - found[i].second) * (found[i].first % 2 == 0 ? 1 : -1);
              };
              seen.expect(fall(i - 2) >= 0 && fall(i % 2) <= 1);
            }
          }
        });
        on.expect_adaptation();
      },
      &abilities::atomic_scans);
}

TEST_CASE("each item is popped once, and each thread pops in order") {
  for_each_subject(
      [](trial& on) {
        for (int key = 0; key < key_count; ++key) REQUIRE(on.map().insert(key, key) == status::ok);
        faults seen;
        std::vector<std::atomic<int>> times(key_count);
        run_threads(threads, [&](int id) {
          const bool last = id % 2 == 0;
          int previous = last ? key_count : -1;
          while (const auto popped = on.map().pop(last)) {
            seen.expect(popped->second == popped->first && (popped->first < previous) == last);
            previous = popped->first;
            times.at(static_cast<size_t>(previous)).fetch_add(1, std::memory_order_relaxed);
          }
          seen.expect(on.map().empty());
        });
        CHECK(std::count(times.begin(), times.end(), 1) == key_count);
        on.expect_adaptation();
      },
      &abilities::atomic_scans);
}

TEST_CASE("transactions move money without any scan seeing it in flight") {
  for_each_subject(
      [](trial& on) {
        constexpr int accounts = 60;
        for (int key = 0; key < accounts; ++key) REQUIRE(on.map().insert(key, 3) == status::ok);
        faults seen;
        hammer(on, rounds, [&](int, dice& roll) {
          const int from = roll(accounts);
          const int to = (from + 1 + roll(accounts - 1)) % accounts;
          const status result = on.map().transact({from, to}, [](named_values& money) {
            if (!money[0]) return false;
            money[1] = money[1].value_or(0) + 1;
            if (--*money[0] == 0) money[0].reset();
            return true;
          });
          seen.expect(result == status::ok || result == status::mismatch);
          (void)on.map().update(roll(accounts), [](int64_t same) { return same; });
          if (roll(8) == 0) {
            seen.expect(sum_of(on.map().contents({{}, {}, roll(2) == 0})) == int64_t{3} * accounts);
          }
        });
        on.expect_adaptation();
      },
      &abilities::multi_key);
}

TEST_CASE("transactions move money without any other transaction seeing it in flight") {
  for_each_subject(
      [](trial& on) {
        const std::vector<int> accounts{0, 1, 2, 3, 4, 5};
        for (const int key : accounts) REQUIRE(on.map().insert(key, 1) == status::ok);
        faults seen;
        hammer(on, rounds / 8, [&](int, dice& roll) {
          const int from = roll(6);
          (void)on.map().transact({from, (from + 1 + roll(5)) % 6}, [](named_values& money) {
            if (!money[0]) return false;
            money[1] = money[1].value_or(0) + 1;
            if (--*money[0] == 0) money[0].reset();
            return true;
          });
          (void)on.map().update(roll(6), [](int64_t same) { return same; });
          int64_t total = 0;
          (void)on.map().transact(accounts, [&](named_values& money) {
            for (const auto& each : money) total += each.value_or(0);
            return false;
          });
          seen.expect(total == 6);
        });
      },
      &abilities::transacts);
}

TEST_CASE("a block that is changed by range and bulk calls is always whole and even") {
  for_each_subject(
      [](trial& on) {
        constexpr int width = 20;
        faults seen;
        hammer(on, rounds / 2, [&](int, dice& roll) {
          const int lo = roll(4) * width;
          const int hi = lo + width - 1;
          std::vector<int> keys(width);
          std::iota(keys.rbegin(), keys.rend(), lo);
          items fresh;
          for (const int key : keys) fresh.emplace_back(key, 0);
          size_t count = 0;
          const int choice = roll(200);
          if (choice < 80) seen.expect(on.map().insert_bulk(fresh, count) == status::ok);
          if (choice / 10 == 8) seen.expect(on.map().erase_bulk(keys, count) == status::ok);
          if (choice / 10 == 9) seen.expect(on.map().erase_range(lo, hi, count) == status::ok);
          if (choice == 100) on.map().clear();
          if (choice > 100) seen.expect(on.map().update_range(lo, hi, plus_one) == status::ok);
          seen.expect(count == 0 || count == width);

          (void)on.map().update(lo + roll(width), [](int64_t same) { return same; });
          const items block = on.map().contents({lo, hi, roll(2) == 0});
          seen.expect(block.empty() ||
                      (block.size() == width && sum_of(block) == width * block[0].second));
        });
        on.expect_adaptation();
      },
      &abilities::multi_key);
}

}  // namespace
}  // namespace grain::test
