// What lfca_map promises beyond the shared suite.
#include <doctest/doctest.h>
#include <grain/trees/concepts.h>
#include <grain/trees/lfca_map.h>
#include <grain/trees/lfca_set.h>

#include <algorithm>
#include <atomic>
#include <map>
#include <memory>
#include <random>
#include <ranges>
#include <semaphore>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "tests/support/counting_allocator.h"
#include "tests/support/lfca_policies.h"
#include "tests/support/panics.h"
#include "tests/support/threads.h"

namespace grain::test {
namespace {

using restless_map = lfca_map<int, int, less, counting_allocator, restless_lfca_policy<>>;
using plain_map = lfca_map<int, int, less, counting_allocator>;
using item = entry<int, int>;
using items = std::vector<item>;

static_assert(ordered_map<plain_map> && ordered_set<lfca_set<std::string>>);
static_assert(std::ranges::forward_range<const plain_map::snapshot_type>);
static_assert(std::ranges::forward_range<lfca_set<std::string>::snapshot_type>);
static_assert(sizeof(detail::lfca::tree<long, long, less, slab_allocator, lfca_policy>::leaf) ==
              512);
constinit plain_map made_at_compile_time(counting_allocator{});

// The keys below `count`, each its own value, in a map that must end sound and give all back.
template <class Map = restless_map>
struct filled {
  explicit filled(int count) {
    for (int key = 0; key < count; ++key) {
      const int scattered = key * 7919 % count;
      REQUIRE(map.insert(scattered, scattered) == status::ok);
      all.push_back({key, key});
    }
  }
  ~filled() { CHECK(map.check()); }

  struct account : memory_account {
    ~account() { CHECK(live_bytes() == 0); }
  } memory;
  Map map{counting_allocator{&memory}};
  items all;
};

template <class View>
items contents(const View& view) {
  items found;
  CHECK(view.for_each([&](int key, int value) { found.push_back({key, value}); }) == status::ok);
  return found;
}

TEST_CASE("each of many overlapping snapshots keeps its moment, and answers like std::map") {
  filled<> on(0);
  std::map<int, int> truth;
  std::vector<std::pair<restless_map::snapshot_type, std::map<int, int>>> held(6);
  std::minstd_rand random(3);
  const auto roll = [&](int sides) {
    return static_cast<int>(random() % static_cast<unsigned>(sides));
  };
  for (int round = 0; round < 300; ++round) {
    for (int n = 0; n < 40; ++n) {
      const int key = roll(300);
      if (roll(2) == 0) {
        REQUIRE(on.map.insert_or_assign(key, round) == status::ok);
        truth[key] = round;
      } else {
        REQUIRE((on.map.erase(key) == status::ok) == (truth.erase(key) == 1));
      }
    }
    if (roll(40) == 0) on.map.clear(), truth.clear();

    auto& [view, then] = held[static_cast<size_t>(roll(6))];
    items expected;
    for (const auto& [key, value] : then) expected.push_back({key, value});
    REQUIRE(items(view.begin(), view.end()) == expected);
    REQUIRE(contents(view) == expected);
    REQUIRE((view.size() == then.size() && view.empty() == then.empty()));
    for (int key = roll(10) - 1; key <= 300; key += 10) {
      const auto from = std::ranges::lower_bound(expected, key, {}, &item::key);
      const auto past = std::ranges::upper_bound(expected, key, {}, &item::key);
      const auto at = [&](auto place) {
        return place == expected.end() ? optional<item>() : *place;
      };
      const auto before = [&](auto place) {
        return place == expected.begin() ? optional<item>() : place[-1];
      };
      REQUIRE(std::distance(view.lower_bound(key), view.end()) == expected.end() - from);
      REQUIRE(std::distance(view.upper_bound(key), view.end()) == expected.end() - past);
      REQUIRE((view.ceiling(key) == at(from) && view.next(key) == at(past)));
      REQUIRE((view.floor(key) == before(past) && view.prev(key) == before(from)));
      REQUIRE(view.find(key) == (from != past ? from->value : optional<int>()));
      items down;
      REQUIRE(view.scan_reverse(key, key + 50, [&](int k, int v) {
        down.push_back({k, v});
      }) == status::ok);
      REQUIRE(items(down.rbegin(), down.rend()) ==
              items(from, std::ranges::upper_bound(expected, key + 50, {}, &item::key)));
    }
    view = on.map.snapshot();
    then = truth;
  }
}

TEST_CASE("a snapshot works with range-for and std::ranges, and its iterators survive a move") {
  filled<> on(100);
  int sum = 0;
  for (auto& [key, value] : on.map.snapshot()) sum += key + value;
  CHECK(sum == 9900);

  auto view = on.map.snapshot();
  auto at = view.lower_bound(40);
  const auto moved = std::move(view);
  CHECK(at++->key == 40);
  CHECK(*at == item{41, 41});
  CHECK(std::ranges::count_if(moved, [](const auto& one) { return one.value % 10 == 0; }) == 10);
#if !defined(__clang__) || __clang_major__ >= 16  // Older ones cannot compile the views.
  CHECK((*(moved | std::views::drop(7)).begin()).key == 7);
#endif
}

TEST_CASE("a set of strings takes views for keys, and its snapshot gives keys") {
  lfca_set<std::string> words;
  for (const char* word : {"pear", "", "apple", "a word too long to lie inside a string"}) {
    REQUIRE(words.insert(word) == status::ok);
  }
  const auto view = words.snapshot();
  optional<std::string> last;
  CHECK(words.try_pop_last(last) == status::ok);
  CHECK(last == std::string("pear"));
  CHECK(words.pop_first() == std::string());
  CHECK(words.erase(std::string_view("apple")) == status::ok);
  CHECK(words.size() == 1);
  CHECK((view.size() == 4 && std::ranges::is_sorted(view) && view.contains("apple")));
  CHECK(view.upper_bound(std::string_view("apple"))->size() == 4);
  CHECK(view.last() == last);
}

TEST_CASE("snapshots are taken beside a writer, and released by another thread") {
  filled<> on(64);
  std::atomic<restless_map::snapshot_type*> mailbox = nullptr;
  std::atomic<int> torn = 0;
  run_threads(3, [&](int id) {
    for (int round = 0; round < 200; ++round) {
      if (id == 0) {
        for (int key = 0; key < 64; ++key) (void)on.map.update(key, [](int& value) { ++value; });
        continue;
      }
      const std::unique_ptr<restless_map::snapshot_type> view(
          mailbox.exchange(new restless_map::snapshot_type(on.map.snapshot())));
      if (!view) continue;
      std::vector<int> raises;
      for (const auto& [key, value] : *view) raises.push_back(value - key);
      if (raises.size() != 64 || !std::ranges::is_sorted(raises, std::greater()) ||
          raises.front() - raises.back() > 1) {
        ++torn;
      }
    }
  });
  delete mailbox.load();
  CHECK(torn == 0);
}

TEST_CASE("a snapshot's nodes come back with it, also while later ones overlap it") {
  filled<> on(500);
  const size_t at_rest = on.memory.live_bytes();
  auto view = on.map.snapshot();
  for (int round = 0; round < 20; ++round) {
    for (int key = 0; key < 500; ++key) REQUIRE(on.map.insert_or_assign(key, round) == status::ok);
    view = on.map.snapshot();
    CHECK(on.memory.live_bytes() < 4 * at_rest);
  }
  on.map.clear();
  CHECK(view.size() == 500);
  view = {};
  CHECK(on.memory.live_bytes() < at_rest / 4);
}

TEST_CASE("a scan's function may change the map, and the scan does not see it") {
  for (const bool down : {false, true}) {
    filled<> on(400);
    REQUIRE(on.map.stats().base_nodes > 2);
    items seen;
    const auto meddle = [&](int key, int value) {
      seen.push_back({key, value});
      CHECK(on.map.insert(down ? key - 400 : key + 400, 0) == status::ok);
      CHECK(on.map.erase(399 - key) == status::ok);
      CHECK(on.map.scan_from(key, [](int, int) { return false; }) == status::ok);
      if (key == 200) CHECK(on.map.snapshot().size() == 400);
    };
    CHECK((down ? on.map.for_each_reverse(meddle) : on.map.for_each(meddle)) == status::ok);
    if (down) std::ranges::reverse(seen);
    CHECK(seen == on.all);
  }
}

TEST_CASE("a scan stopped early marks only the bases that it reaches") {
  filled<> on(2000);
  REQUIRE(on.map.stats().base_nodes > 8);
  on.memory.allow(2);  // The query, and one mark.
  CHECK(on.map.scan_from(0, [](int, int) { return false; }) == status::ok);
  CHECK(on.memory.refusals() == 0);
}

// Calls meanwhile() while a scan of the whole map on another thread is stuck at its first item.
template <class Meanwhile>
status scan_around(restless_map& map, items& seen, Meanwhile meanwhile) {
  std::binary_semaphore stuck(0);
  std::binary_semaphore freed(0);
  status result = status::ok;
  std::thread scanner([&] {
    result = map.for_each([&](int key, int value) {
      if (seen.empty()) stuck.release(), freed.acquire();
      seen.push_back({key, value});
    });
  });
  stuck.acquire();
  meanwhile();
  freed.release();
  scanner.join();
  return result;
}

TEST_CASE("a writer completes a stuck scan, and goes on") {
  filled<> on(400);
  items seen;
  CHECK(scan_around(on.map, seen, [&] {
          for (int key = 0; key < 400; ++key) CHECK(on.map.erase(key) == status::ok);
        }) == status::ok);
  CHECK(seen == on.all);
}

TEST_CASE("a writer with no memory to complete a scan fails it, and goes on") {
  filled<> on(400);
  items seen;
  CHECK(scan_around(on.map, seen, [&] {
          on.memory.allow(0);
          CHECK(on.map.erase(0) == status::ok);
          on.memory.allow_all();
        }) == status::no_memory);
  REQUIRE(seen.size() < 400);
  CHECK(std::equal(seen.begin(), seen.end(), on.all.begin()));
}

TEST_CASE("an update that loses its swap runs its function again, on the new value") {
  filled<> on(1);
  std::vector<int> runs;
  CHECK(on.map.update(0, [&](int& value) {
    if (runs.empty()) std::thread([&] { (void)on.map.insert_or_assign(0, 10); }).join();
    runs.push_back(value++);
  }) == status::ok);
  CHECK(runs == std::vector{0, 10});
  CHECK(on.map.find(0) == 11);
}

TEST_CASE("with no memory at all, lookups and every kind of removal still work") {
  filled<> on(900);
  on.memory.allow(0);
  for (int key = 0; key < 300; ++key) {
    REQUIRE(on.map.erase(300 + key * 7 % 300) == status::ok);
    REQUIRE(on.map.pop_last() == item{899 - key, 899 - key});
    REQUIRE(on.map.first() == item{key, key});
    REQUIRE((key % 2 == 0 ? on.map.pop_first()->value : *on.map.extract(key)) == key);
  }
  CHECK(on.map.empty());
  CHECK(!on.map.pop_first());
}

TEST_CASE("a removal whose reserve a snapshot keeps says so, and loses nothing") {
  filled<> on(400);
  auto view = on.map.snapshot();
  on.memory.allow(0);
  optional<item> taken;
  int popped = 0;
  while (on.map.try_pop_first(taken) == status::ok) REQUIRE(taken->key == popped++);
  CHECK((!taken && popped < 400 && on.map.first()->key == popped));
  CHECK(panics_with("try_extract", [&] {
    while (on.map.pop_first()) {
    }
  }));
  view = {};
  CHECK(on.map.pop_first()->key == popped);
  on.map.clear();
  CHECK(on.map.empty());
}

TEST_CASE("each allocation of a snapshot fails in turn, and that is no empty view") {
  filled<> on(100);
  int granted = 0;
  for (on.memory.allow(0); !on.map.snapshot(); on.memory.allow(++granted)) {
    on.memory.allow(0);
    const auto failed = on.map.snapshot();
    CHECK(failed.status() == status::no_memory);
    CHECK(panics_with("lack of memory", [&] { (void)failed.begin(); }));
  }
  CHECK(granted > 0);
  CHECK(made_at_compile_time.snapshot().empty());
}

TEST_CASE("a small map holds little garbage, however often it is updated") {
  filled<plain_map> on(10);
  for (int n = 0; n < 5000; ++n) (void)on.map.insert_or_assign(0, n);
  CHECK(on.memory.live_bytes() < 40'000);
}

TEST_CASE("misuse is named") {
  CHECK(panics_with("snapshot of it is held", [] {
    auto on = std::make_unique<filled<>>(1);
    const auto view = on->map.snapshot();
    on.reset();
  }));
  if constexpr (detail::debug) {
    CHECK(panics_with("changed its own map", [] {
      filled<> on(1);
      (void)on.map.update(0, [&](int&) { (void)on.map.insert_or_assign(0, 1); });
    }));
    CHECK(panics_with("changed its own map", [] {
      filled<> on(1);
      (void)on.map.update(0, [&](int&) { on.map.clear(); });
    }));
  }
}

TEST_CASE("random keys are split into short bases; keys in order leave few, and shallow routes") {
  constexpr int count = 60'000;
  for (const int step : {1, count - 1, 7919}) {
    filled<plain_map> on(0);
    for (int n = 0; n < count; ++n)
      (void)on.map.insert(static_cast<int>(n * int64_t{step} % count), n);
    const tree_stats shape = on.map.stats();
    INFO(step, ": ", shape.base_nodes, " bases after ", shape.splits, " splits");
    CHECK((on.map.size() == count && shape.splits > 8 && shape.route_depth <= 2));
    CHECK((step == 7919 ? shape.base_nodes > 8 : shape.base_nodes < shape.splits / 2));
  }
}

}  // namespace
}  // namespace grain::test
