// The promises of ca_map that the shared suite cannot state: costs, blocking, misuse and threads.
#include <doctest/doctest.h>
#include <grain/trees/ca_map.h>
#include <sys/mman.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <latch>
#include <numeric>
#include <random>
#include <thread>

#include "tests/support/ca_policies.h"
#include "tests/support/counting_allocator.h"
#include "tests/support/panics.h"
#include "tests/support/threads.h"

namespace grain::test {
namespace {

using plain_map = ca_map<uint64_t, uint64_t, less, counting_allocator>;

struct counting_less {
  bool operator()(int a, int b) const {
    ++calls;
    return a < b;
  }
  static inline thread_local int calls = 0;
};

// It splits at every use and never joins, so that its bases stay where a test put them.
struct splitting_policy : ca_policy {
  static constexpr int uncontended = 1001;
  static constexpr int contended = 1001;
  static constexpr int multi_base = 0;
  static constexpr unsigned settle = 8;
};
using split_map = ca_map<int, int, counting_less, slab_allocator, splitting_policy>;

template <class Map>
void fill(Map& map, int count, int stride = 1) {
  for (int n = 0; n < count; ++n) {
    const int key = static_cast<int>(int64_t{n} * stride % count);
    if (map.insert(key, key) != status::ok) FAIL("insert");
  }
}

constinit ca_map<int, int> global_map;
static_assert(sizeof(ca_map<uint64_t, uint64_t>) <= 256);

TEST_CASE("an item of 16 bytes costs at most 28 after random inserts and 20 after ordered ones") {
  constexpr size_t count = 50'000;
  std::vector<uint64_t> keys(count);
  std::iota(keys.begin(), keys.end(), 0);
  const auto bytes_per_item = [&] {
    memory_account memory;
    plain_map map({&memory});
    for (const uint64_t key : keys) (void)map.insert(key, key);
    REQUIRE(map.size() == count);
    return static_cast<double>(memory.live_bytes()) / count;
  };
  CHECK(bytes_per_item() <= 20);
  std::reverse(keys.begin(), keys.end());
  CHECK(bytes_per_item() <= 20);
  std::shuffle(keys.begin(), keys.end(), std::mt19937_64(1));
  CHECK(bytes_per_item() <= 28);
}

TEST_CASE("memory comes back while the map lives") {
  memory_account memory;
  plain_map map({&memory});
  fill(map, 100'000);
  const size_t full = memory.live_bytes();
  SUBCASE("erase") {
    for (uint64_t key = 0; key < 100'000; ++key) {
      if (key % 100 != 0) (void)map.erase(key);
    }
  }
  SUBCASE("erase_range") { CHECK(map.erase_range(10, 99'990) == status::ok); }
  SUBCASE("clear") { map.clear(); }
  CHECK(memory.live_bytes() < full / 10);
}

TEST_CASE("the destructor does not wait for a thread that is in a section and another map") {
  memory_account memory;
  std::latch inside(1);
  std::latch done(1);
  const std::jthread other([&] {
    const qsbr::section online;
    (void)global_map.insert(-1, 0);
    (void)global_map.update(-1, [&](int&) { inside.count_down(), done.wait(); });
  });
  inside.wait();
  {
    plain_map map({&memory});
    fill(map, 10'000);
    map.clear();
    CHECK(memory.live_bytes() > 100'000);  // The other thread is holding its grace period up.
  }
  CHECK(memory.live_bytes() == 0);
  done.count_down();
}

// Hands out the pages of one mapping, and never takes them back.
struct arena {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    *used = detail::round_up(*used, align) + size;
    return pages + *used - size;
  }
  void deallocate(void*, size_t, size_t) const noexcept {}

  char* pages;
  size_t* used;
};

TEST_CASE("lookups, short scans and refused changes write nothing: they run on read-only pages") {
  constexpr size_t size = size_t{64} << 20;
  void* pages = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  REQUIRE(pages != MAP_FAILED);
  using arena_map = ca_map<int, int, less, arena, restless_wide_policy>;
  size_t used = sizeof(arena_map);
  auto& map = *new (pages) arena_map(arena{static_cast<char*>(pages), &used});
  fill(map, 5000, 997);
  REQUIRE(map.stats().base_nodes > 1);

  REQUIRE(mprotect(pages, size, PROT_READ) == 0);
  for (int key = 0; key < 5000; ++key) {
    int sum = 0;
    REQUIRE(map.scan(key, key, [&](int, int value) { sum += value; }) == status::ok);
    REQUIRE((sum == key && map.find(key) == key && map.ceiling(key)->key == key));
    REQUIRE((map.insert(key, 0) == status::exists && map.erase(-key - 1) == status::not_found));
  }
  CHECK(map.size() == 5000);
  munmap(pages, size);
}

TEST_CASE("operations stay logarithmic after ascending keys, and a stopped scan stays short") {
  split_map map;
  fill(map, 1 << 17);
  const auto comparisons = [](const std::function<void()>& call) {
    counting_less::calls = 0;
    call();
    return counting_less::calls;
  };
  CHECK(comparisons([&] { CHECK(map.contains((1 << 17) - 1)); }) < 40);
  for (int n = 0; n < 4000; ++n) (void)map.insert_or_assign(n * 7919 % (1 << 17), 0);
  REQUIRE(map.stats().base_nodes > 100);
  int left = 0;
  const auto ten = [&](int, int) { return ++left % 10 != 0; };
  CHECK(comparisons([&] { (void)map.scan(5, 1 << 17, ten); }) < 500);
  CHECK(comparisons([&] { (void)map.scan_reverse(0, 1 << 16, ten); }) < 500);
  CHECK(left == 20);
}

// Holds a scan in its callback at `key` while `meanwhile` runs. A test that needs the scan out of
// the way hangs.
void with_scan_stopped_at(const split_map& map, int key, bool descending,
                          const std::function<void()>& meanwhile) {
  std::latch there(1);
  std::latch resume(1);
  const auto stop = [&](int at, int) {
    if (at == key) there.count_down(), resume.wait();
  };
  const std::jthread scanner(
      [&] { (void)(descending ? map.for_each_reverse(stop) : map.for_each(stop)); });
  there.wait();
  meanwhile();
  resume.count_down();
}

TEST_CASE("a scan holds up neither readers nor writers of keys that it has not reached") {
  split_map map;
  fill(map, 4000, 997);
  REQUIRE(map.stats().base_nodes > 20);
  for (const bool descending : {false, true}) {
    with_scan_stopped_at(map, 2000, descending, [&] {
      CHECK(map.insert_or_assign(descending ? 0 : 3999, 1) == status::ok);
      CHECK(map.find(2000) == 2000);
      int seen = 0;
      CHECK(map.for_each([&](int, int) { ++seen; }) == status::ok);
      CHECK(map.for_each_reverse([&](int, int) { ++seen; }) == status::ok);
      CHECK(seen == 8000);
    });
  }
}

TEST_CASE("a stream of scans in both directions does not starve a writer") {
  split_map map;
  fill(map, 400, 97);
  REQUIRE(map.stats().base_nodes > 4);
  std::atomic<bool> written = false;
  const auto delay = [](int key, int) {
    if (key % 100 == 0) std::this_thread::yield();
  };
  run_threads(7, [&](int id) {
    if (id != 0) {
      while (!written) (void)(id == 1 ? map.for_each(delay) : map.for_each_reverse(delay));
      return;
    }
    for (int n = 0; n < 20; ++n) {
      (void)map.update(300, [](int& value) { ++value; });
      (void)map.update_range(0, 399, [](int, int& value) { ++value; });
    }
    written = true;
  });
  CHECK(map.find(300) == 340);
}

TEST_CASE("nor do descending scans that hand a base on from one to the next") {
  split_map map;
  fill(map, 400, 97);
  REQUIRE(map.stats().base_nodes > 4);
  constexpr int most_arrivals = 2000;
  std::atomic<int> arrivals = 0;
  std::atomic<bool> written = false;
  // A scan stays at the first key until two more have come, or those seem to be held off.
  const auto stay = [&](int key, int) {
    if (key != 0) return;
    const int awaited = ++arrivals + 2;
    for (int naps = 0; arrivals < awaited && naps < 100 && !written; ++naps) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  };
  int arrivals_when_written = 0;
  run_threads(4, [&](int id) {
    while (id != 0 && !written && arrivals < most_arrivals) (void)map.for_each_reverse(stay);
    if (id != 0) return;
    while (arrivals < 3) std::this_thread::yield();
    (void)map.update(0, [](int& value) { ++value; });
    arrivals_when_written = arrivals;
    written = true;
  });
  CHECK(arrivals_when_written < most_arrivals);
}

// A fair lock at its worst: it always has a queue, so trying it always fails.
struct queued_lock : tatas_lock {
  bool try_lock() { return !always_queued && tatas_lock::try_lock(); }
  static inline bool always_queued = false;
};

TEST_CASE("descending scans get through bases whose locks are never free to try") {
  ca_map<double, int, less, slab_allocator, with_lock<queued_lock, splitting_policy>> map;
  fill(map, 100, 37);
  REQUIRE(map.stats().base_nodes > 3);
  queued_lock::always_queued = true;
  std::atomic<int> scanning = 2;
  std::atomic<int> seen = 0;
  run_threads(3, [&](int id) {
    if (id == 0) {
      for (int n = 0; scanning != 0; ++n) (void)map.contains(n % 100);
      return;
    }
    for (int n = 0; n < 5; ++n) (void)map.for_each_reverse([&](double, int) { ++seen; });
    --scanning;
  });
  CHECK(seen == 1000);
  CHECK(map.check());  // It would wait for ever for a pin that was granted and lost.
}

TEST_CASE("reclaim() frees what a reader held up, in a map that is not updated again") {
  memory_account memory;
  plain_map map({&memory});
  fill(map, 10'000);
  {
    const qsbr::section reader;
    map.clear();
  }
  CHECK(memory.live_bytes() > 100'000);
  map.reclaim();
  CHECK(memory.live_bytes() < 1000);
}

TEST_CASE("threads come and go, and use a map from their thread-local destructors") {
  struct farewell {
    ~farewell() {
      (void)global_map.upsert(1, 1, [](int& count) { ++count; });
    }
  };
  for (int round = 0; round < 250; ++round) {
    run_threads(4, [](int) {
      [[maybe_unused]] static thread_local const farewell last_words;
      (void)global_map.upsert(2, 1, [](int& count) { ++count; });
    });
  }
  CHECK(global_map.find(1) == 1000);
  CHECK(global_map.find(2) == 1000);
}

TEST_CASE("misuse is named") {
  ca_map<int, int> map;
  fill(map, 100);
  const auto find = [&](auto&&...) { (void)map.find(1); };
  if constexpr (detail::debug) {
    CHECK(panics_with("re-entered", [&] { (void)map.update(1, find); }));
    CHECK(panics_with("re-entered", [&] { (void)map.scan(1, 2, find); }));
    CHECK(panics_with("re-entered", [&] { (void)map.transact({1}, find); }));
  }
  CHECK(panics_with("did not name", [&] {
    (void)map.transact({1, 3}, [](auto& keys) { (void)keys.erase(2); });
  }));
  CHECK(panics_with("inside a read section",
                    [&] { (void)map.update(1, [](int&) { qsbr::synchronize(); }); }));
  CHECK(panics_with("terminate", [&] {
    (void)map.update(1, [](int& value) { value = std::stoi("not a number"); });
  }));

  // A callback may use another map, and may ask its own for its size.
  CHECK(map.update(1, [&](int&) { (void)global_map.insert(3, static_cast<int>(map.size())); }) ==
        status::ok);
  CHECK(global_map.find(3) == 100);
}

}  // namespace
}  // namespace grain::test
