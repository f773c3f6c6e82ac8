// What maintenance achieves, in each mode, and what happens without it.
#include <doctest/doctest.h>
#include <grain/trees/cf_hash_set.h>
#include <grain/trees/cf_set.h>
#include <grain/trees/cf_skip_set.h>
#include <grain/trees/concepts.h>
#include <grain/trees/linux/maintenance_thread.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "tests/support/cf_policies.h"
#include "tests/support/counting_allocator.h"
#include "tests/support/threads.h"

namespace grain::test {
namespace {

std::atomic<uint64_t> comparisons;
constinit thread_local const std::function<void()>* at_next_comparison = nullptr;

struct counting_less {
  bool operator()(int a, int b) const {
    comparisons.store(comparisons.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    if (at_next_comparison != nullptr) (*std::exchange(at_next_comparison, nullptr))();
    return a < b;
  }
};

template <class Policy>
using tree = cf_set<int, counting_less, counting_allocator, Policy>;
template <class Policy>
using skip_list = cf_skip_set<int, counting_less, counting_allocator, Policy>;
template <class Policy>
using table = cf_hash_set<int, hash, counting_allocator, Policy>;

static_assert(ordered_set<tree<cf_policy>> && ordered_set<skip_list<cf_policy>> &&
              concurrent_set<table<cf_policy>>);

// A set that must end sound and give back every byte.
template <class Set>
struct fixture {
  ~fixture() {
    CHECK(set->check());
    CHECK(set->shape().items == set->size());
    set.reset();
    CHECK(memory.live_bytes() == 0);
  }

  Set* operator->() { return set.get(); }

  void insert(int from, int to) {
    int failures = 0;
    for (int key = from; key < to; ++key) failures += int{set->insert(key) != status::ok};
    REQUIRE(failures == 0);
  }

  void erase(int from, int to) {
    int failures = 0;
    for (int key = from; key < to; ++key) failures += int{set->erase(key) != status::ok};
    REQUIRE(failures == 0);
  }

  memory_account memory;
  std::unique_ptr<Set> set = std::make_unique<Set>(counting_allocator{&memory});
};

// The depth of a well kept structure. A skip list's counts up to three nodes on each level.
template <class Set>
bool is_shallow(const Set& set, size_t slack = 0) {
  const cf_shape shape = set.shape();
  const auto log = static_cast<size_t>(std::bit_width(shape.items + shape.dead_nodes));
  INFO("depth ", shape.depth, " with ", shape.items, " items");
  if (shape.buckets != 0) return shape.depth <= 10 + slack && shape.items <= 2 * shape.buckets;
  return shape.depth <= (shape.levels != 0 ? 4 * log : 3 * log / 2 + 1) + slack;
}

template <class Condition>
void await(Condition holds) {
  while (!holds()) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

#define SORTED(policy) tree<policy>, skip_list<policy>
#define ALL(policy) SORTED(policy), table<policy>

TEST_CASE_TEMPLATE("no order of inserts is bad, with no helper", Set, ALL(cf_policy)) {
  const auto fill = [](int count, int (*key_of)(int)) {
    fixture<Set> on;
    comparisons = 0;
    for (int n = 0; n < count; ++n) (void)on->insert(key_of(n));
    CHECK(on->size() == count);
    CHECK(comparisons / static_cast<unsigned>(count) < 8 * std::bit_width(unsigned(count)));
    CHECK(is_shallow(*on.set, 2 * cf_policy::slack));
  };
  fill(GRAIN_TSAN || GRAIN_ASAN || !ordered_set<Set> ? 1 << 14 : 1 << 20, [](int n) { return n; });
  fill(1 << 14, [](int n) { return -n; });
  fill(1 << 14, [](int n) { return n % 2 == 0 ? n : (1 << 20) - n; });  // Closing in.
  fill(1 << 14, [](int n) { return n % 64 << 16 | n / 64; });           // Many ascending runs.
}

TEST_CASE_TEMPLATE("taking the first key does not wade through dead nodes", Set,
                   SORTED(cf_policy)) {
  constexpr int window = 1 << 13;
  fixture<Set> on;
  on.insert(0, window);
  comparisons = 0;
  int wrong = 0;
  for (int key = 0; key < 2 * window; ++key) {
    wrong += int{on->first() != key || on->erase(key) != status::ok ||
                 on->insert(key + window) != status::ok};
  }
  CHECK(wrong == 0);
  CHECK(on->shape().dead_nodes < 64);
  CHECK(comparisons / window / 2 < 400);
}

TEST_CASE_TEMPLATE("memory comes back as items are erased", Set, ALL(cf_policy)) {
  fixture<Set> on;
  on.insert(0, 1 << 14);
  const size_t full = on.memory.live_bytes();
  on.erase(0, 1 << 14);
  CHECK(on->shape().dead_nodes <= 2 * cf_policy::min_changes);
  CHECK(on.memory.live_bytes() < full / 16);
  on->clear();
  const cf_shape shape = on->shape();
  CHECK(shape.dead_nodes + shape.retired + shape.levels == 0);
  CHECK(shape.buckets <= cf_policy::min_buckets);
}

TEST_CASE_TEMPLATE("maintain() does the work in stretches, and updates do none", Set,
                   ALL(inert_cf_policy)) {
  constexpr int count = 1500;
  fixture<Set> on;
  on.insert(0, count);
  CHECK(on->shape().adaptations == 0);
  CHECK(on->shape().depth >= count / cf_policy::min_buckets);
  int visited = 0;
  CHECK(on->for_each([&](int) { ++visited; }) == status::ok);
  CHECK(visited == count);

  int calls = 0;
  for (; on->maintain(16); ++calls) {
    if (calls % 16 == 0) REQUIRE(on->check());
  }
  CHECK(calls >= 16);
  CHECK(is_shallow(*on.set));
  CHECK(on->shape().retired == 0);

  on.erase(10, count);
  while (on->maintain(SIZE_MAX)) continue;
  CHECK(on->shape().dead_nodes < 10);
  CHECK(on->shape().buckets <= 32);
  CHECK(is_shallow(*on.set));
}

TEST_CASE_TEMPLATE("maintenance survives each of its allocations failing", Set,
                   ALL(inert_cf_policy)) {
  constexpr int count = 200;
  fixture<Set> on;
  on.insert(0, count);
  for (int round = 0; round < 20 * count && !is_shallow(*on.set); ++round) {
    on.memory.allow(round % 24);
    while (on->maintain(8)) continue;
    REQUIRE(on->check());
    REQUIRE(on->size() == count);
  }
  CHECK(on.memory.refusals() > 10);
  CHECK(is_shallow(*on.set));
}

TEST_CASE_TEMPLATE("lookups and erases need no memory", Set, ALL(inert_cf_policy)) {
  fixture<Set> on;
  on.insert(0, 600);
  on.memory.allow(0);
  on.erase(200, 400);
  for (int key = 0; key < 600; ++key) REQUIRE(on->contains(key) == (key / 200 != 1));
  on.memory.allow_all();
  on.insert(200, 300);
  on->tidy();
  CHECK(on->size() == 500);
}

TEST_CASE("a tidy tree keeps a dead node only between two subtrees") {
  fixture<tree<inert_cf_policy>> on;
  on.insert(0, 1000);
  on->tidy();
  for (int key = 0; key < 1000; key += 10) on.erase(key + 1, key + 10);
  CHECK(on->shape().dead_nodes == 900);
  on->tidy();
  CHECK(on->shape().dead_nodes < on->size());
  CHECK(is_shallow(*on.set));
}

TEST_CASE("a skip list keeps no tall dead nodes, and drops levels when only tall ones live") {
  fixture<skip_list<inert_cf_policy>> on;
  on.insert(1, 2048);
  on->tidy();
  const size_t levels = on->shape().levels;
  // Raising every other element has made the multiples of 16 the tall nodes.
  for (int key = 0; key < 2048; key += 16) on.erase(key + 1, key + 16);
  on->tidy();
  CHECK(on->shape().dead_nodes == 0);
  CHECK(on->shape().levels <= levels - 3);
  CHECK(is_shallow(*on.set));
}

TEST_CASE("an estimate outlasts a level that is dropped under it") {
  memory_account memory;
  skip_list<inert_cf_policy> set(counting_allocator{&memory});
  for (int n = 0; n < 512; ++n) REQUIRE(set.insert(100 * n) == status::ok);
  set.tidy();
  const size_t levels = set.shape().levels;
  // Only tall nodes are left, and then new ones are raised onto the level that has become lowest.
  const std::function<void()> reshape = [&] {
    for (int n = 0; n < 512; ++n) (void)(n % 2 == 0 ? set.erase(100 * n) : status::ok);
    set.tidy();
    CHECK(set.shape().levels < levels);
    for (int key = 25'001; key < 25'090; ++key) (void)set.insert(key);
    set.tidy();
  };
  at_next_comparison = &reshape;
  CHECK(set.estimate_count(0, 60'000) > 0);
  CHECK(at_next_comparison == nullptr);
}

TEST_CASE("a scan sees each key once while its callback resizes the table both ways") {
  fixture<table<cf_policy>> on;
  on.insert(0, 64);
  std::vector<int> seen(64);
  bool grown = false;
  CHECK(on->for_each([&](int key) {
    if (key >= 64) return;
    ++seen[static_cast<size_t>(key)];
    grown ? on.erase(64, 1000) : on.insert(64, 1000);
    grown = !grown;
  }) == status::ok);
  CHECK(std::count(seen.begin(), seen.end(), 1) == 64);
  CHECK(on->shape().adaptations >= 32);
}

TEST_CASE("one background thread keeps many maps in shape, and they may end in any order") {
  fixture<tree<inert_cf_policy>> outlives_thread;
  maintenance_thread background;
  fixture<skip_list<inert_cf_policy>> second;
  fixture<table<inert_cf_policy>> third;
  const auto use = [&](auto& on) {
    REQUIRE(background.attach(*on.set) == status::ok);
    on.insert(0, 2048);
    // Changes too few to make a pass due may be left.
    await([&] { return on->shape().depth < 2048 / 3 && on->shape().adaptations != 0; });
    on.erase(0, 2048);
    await([&] {
      const cf_shape shape = on->shape();
      return shape.dead_nodes < 256 && shape.buckets <= 512;
    });
  };
  use(outlives_thread);
  use(second);
  use(third);
}

TEST_CASE("a detached map is maintained by its updaters again") {
  maintenance_thread background;
  fixture<table<cf_policy>> on;
  REQUIRE(background.attach(*on.set) == status::ok);
  SUBCASE("by detach()") { background.detach(*on.set); }
  SUBCASE("by stop()") { background.stop(); }
  on.insert(0, 4096);
  on.erase(0, 4096);
  CHECK(on->shape().buckets <= 256);
}

TEST_CASE("maps come and go on many threads while the background thread serves them") {
  maintenance_thread background;
  std::atomic<size_t> wrong = 0;
  run_threads(3, [&](int) {
    for (int round = 0; round < 40; ++round) {
      memory_account memory;
      {
        skip_list<cf_policy> set(counting_allocator{&memory});
        wrong += size_t{background.attach(set) != status::ok};
        for (int key = 0; key < 400; ++key) wrong += size_t{set.insert(key) != status::ok};
      }
      wrong += memory.live_bytes();
    }
  });
  CHECK(wrong == 0);
}

// The line of the background thread's status that has `field`.
std::string background_status(const std::string& field) {
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    std::ifstream file(task.path() / "status");
    std::string line;
    if (!std::getline(file, line) || !line.ends_with("grain-maintain")) continue;
    while (std::getline(file, line)) {
      if (line.starts_with(field)) return line;
    }
  }
  return "";
}

// A thread that spins, polls or sleeps with work left never passes this; a slow machine only makes
// it take longer.
TEST_CASE("the background thread does not run at all while maps are only read") {
  maintenance_thread background;
  fixture<tree<cf_policy>> on;
  REQUIRE(background.attach(*on.set) == status::ok);
  on.insert(0, 4096);
  await([&] {
    const std::string switches = background_status("voluntary_ctxt_switches");
    if (!background_status("State").ends_with("(sleeping)")) return false;
    for (int key = 0; key < 100; ++key) {
      REQUIRE(on->contains(key));
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
    return background_status("State").ends_with("(sleeping)") &&
           background_status("voluntary_ctxt_switches") == switches && !on->maintain(0);
  });
  // An insert that finds a stretch under way leaves its spot up to four times the slack worse.
  CHECK(is_shallow(*on.set, 5 * cf_policy::slack));
}

}  // namespace
}  // namespace grain::test
