// Races that are forced, so that they happen on any number of CPUs. A thread is stopped inside a
// call, where that allocates or first yields the CPU to wait. Keys of 8 bytes take the lock-free
// paths and keys of 20 the locked ones; values of 8 bytes lie in the tree and those of 40 in blobs.
#include <algorithm>
#include <array>
#include <functional>
#include <latch>
#include <optional>
#include <thread>

#include "tests/trees/table/handle.h"

namespace grain::test {
namespace {

constinit thread_local const std::function<void()>* before_yield = nullptr;

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap fixes these names.
extern "C" void __real_grain_host_yield();
extern "C" void __wrap_grain_host_yield() {
  if (before_yield != nullptr) (*before_yield)();
  __real_grain_host_yield();
}
// NOLINTEND(bugprone-reserved-identifier)

namespace {

enum class stop_at { wait, wait_or_allocation };

// A thread that runs `calls` up to the first stop. It goes on at resume(), or when this ends.
class stopped_thread {
 public:
  stopped_thread(const handle& table, stop_at where, const std::function<void()>& calls)
      : thread_([this, &table, where, calls] {
          (void)table.size();  // A thread's first call does more than the others.
          const std::function<void()> stop = [this] {
            before_yield = before_allocation = nullptr;
            stopped_ = true;
            settled_.count_down();
            resumed_.wait();
          };
          before_yield = &stop;
          if (where == stop_at::wait_or_allocation) before_allocation = &stop;
          calls();
          before_yield = before_allocation = nullptr;
          if (!stopped_) settled_.count_down();
        }) {
    settled_.wait();
  }
  ~stopped_thread() { resume(); }

  void resume() {
    if (!resumed_.try_wait()) resumed_.count_down();
  }

  // False if the calls returned without coming to a stop.
  [[nodiscard]] bool is_stopped() const { return stopped_; }

 private:
  bool stopped_ = false;
  std::latch settled_{1};
  std::latch resumed_{1};
  std::jthread thread_;
};

constexpr int rivals = 4;
using results = std::array<grain_status, rivals>;

// Has every rival inside call(id) before any of them changes the table. On the LFCA tree each has
// by then read the item, and is copying its leaf. On the CA tree a scan holds them up.
results race(const handle& table, uint32_t engine, const std::function<grain_status(int)>& call) {
  results got{};
  const std::string last = numbered(UINT64_MAX);
  REQUIRE(table.put(last, "") == GRAIN_OK);
  {
    std::array<std::optional<stopped_thread>, rivals> threads;
    const auto gather = [&] {
      for (int id = 0; id < rivals; ++id) {
        threads[id].emplace(table, stop_at::wait_or_allocation, [&, id] { got[id] = call(id); });
      }
    };
    if (engine == GRAIN_TABLE_LFCA) {
      gather();
    } else {
      table.scan_prefix("", 0, [&](text key, text) { return key != last || (gather(), false); });
    }
    for (const auto& thread : threads) CHECK((thread && thread->is_stopped()));
    for (auto& thread : threads) {
      if (thread) thread->resume();  // All before any is joined, since one may hold the lock.
    }
  }
  REQUIRE(table.erase(last) == GRAIN_OK);
  return got;
}

// The one rival that got GRAIN_OK. All others must have got `refusal`.
int winner_of(const results& got, grain_status refusal) {
  REQUIRE(std::ranges::count(got, GRAIN_OK) == 1);
  CHECK(std::ranges::count(got, refusal) == rivals - 1);
  return static_cast<int>(std::ranges::find(got, GRAIN_OK) - got.begin());
}

TEST_CASE("an insert that meets a writer has copied a long value before it takes the lock") {
  const handle table(GRAIN_TABLE_CA);
  REQUIRE(table.put("a", "") == GRAIN_OK);
  const std::string value(100'000, 'v');
  {
    std::optional<stopped_thread> writer;
    std::optional<stopped_thread> inserter;
    table.scan_prefix("", 0, [&](text, text) {
      writer.emplace(table, stop_at::wait, [&] { table.put("a", "new"); });
      inserter.emplace(table, stop_at::wait, [&] { table.put_if_absent("b", value); });
      return false;
    });
    CHECK(inserter->is_stopped());
    CHECK(table.used() > value.size());
    writer->resume();
  }
  CHECK(table.items() == item_list{{"a", "new"}, {"b", value}});
  CHECK(table.put_if_absent("b", value) == GRAIN_EXISTS);
}

TEST_CASE("of calls that race to insert, swap or take an item, exactly one wins") {
  const uint32_t engine = each_engine();
  for (const size_t key_size : {8, 20}) {
    for (const size_t value_size : {8, 40}) {
      INFO("keys of ", key_size, " bytes and values of ", value_size);
      const handle table(engine);
      const std::string key = numbered(1, key_size);
      const auto value = [&](int number) { return numbered(number, value_size); };

      const auto insert = [&](int id) { return table.put_if_absent(key, value(id)); };
      const std::string first = value(winner_of(race(table, engine, insert), GRAIN_EXISTS));
      CHECK((table.items() == item_list{{key, first}}));

      const auto swap = [&](int id) { return table.exchange(key, first, value(rivals + id)); };
      const std::string next = value(rivals + winner_of(race(table, engine, swap), GRAIN_MISMATCH));
      CHECK((table.items() == item_list{{key, next}}));

      std::vector<std::string> taken(rivals, std::string(value_size, '-'));
      const auto take = [&](int id) {
        size_t size = 0;
        return grain_table_take(table.table, key.data(), key_size, taken[id].data(), value_size,
                                &size);
      };
      CHECK(taken[winner_of(race(table, engine, take), GRAIN_NOT_FOUND)] == next);
      CHECK(table.size() == 0);
    }
  }
}

TEST_CASE("additions that race all count, also those that find no counter") {
  const uint32_t engine = each_engine();
  for (const size_t key_size : {8, 20}) {
    const handle table(engine);
    for (const int64_t before : {0, rivals}) {
      INFO("keys of ", key_size, " bytes, from ", before);
      std::array<int64_t, rivals> sums{};
      const auto add = [&](int id) { return table.add(numbered(1, key_size), 1, &sums[id]); };
      CHECK(std::ranges::count(race(table, engine, add), GRAIN_OK) == rivals);
      std::ranges::sort(sums);
      for (int n = 0; n < rivals; ++n) CHECK(sums[n] == before + n + 1);
    }
  }
}

TEST_CASE("a scan sees neither of two puts, one behind it and then one ahead") {
  const uint32_t engine = each_engine();
  constexpr uint64_t keys = 600;
  for (const bool reverse : {false, true}) {
    CAPTURE(reverse);
    const handle table(engine);
    for (uint64_t n = 0; n < keys; ++n) REQUIRE(table.put(numbered(n), "old") == GRAIN_OK);
    const auto put_both = [&] {
      CHECK(table.put(numbered(reverse ? keys - 1 : 0), "new") == GRAIN_OK);
      CHECK(table.put(numbered(reverse ? 0 : keys - 1), "new") == GRAIN_OK);
    };
    std::optional<stopped_thread> writer;
    uint64_t old_values = 0;
    CHECK(table.scan_prefix("", reverse ? GRAIN_SCAN_REVERSE : 0, [&](text key, text value) {
      if (key == numbered(keys / 2)) writer.emplace(table, stop_at::wait, put_both);
      old_values += value == "old" ? 1 : 0;
      return true;
    }) == GRAIN_OK);
    CHECK((writer && writer->is_stopped() == (engine == GRAIN_TABLE_CA)));
    writer.reset();
    CHECK(old_values == keys);
    const item_list after = table.items();
    CHECK((after.front().second == "new" && after.back().second == "new"));
  }
}

}  // namespace
}  // namespace grain::test
