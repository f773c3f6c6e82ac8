// The ways in which insert_bulk takes its items: where they lie or copied, and a leaf at a time.
// And the short way that single inserts of ascending keys take.
#include <doctest/doctest.h>
#include <grain/trees/ca_map.h>

#include <algorithm>
#include <map>
#include <random>
#include <vector>

#include "tests/support/ca_policies.h"
#include "tests/support/counting_allocator.h"

namespace grain::test {
namespace {

template <class K>
using items_of = std::vector<std::pair<K, uint64_t>>;
using items = items_of<uint64_t>;

using plain_map = ca_map<uint64_t, uint64_t, less, counting_allocator>;
// Its leaves are not packed, and it has many bases.
using restless_map = ca_map<int, uint64_t, less, counting_allocator, restless_policy>;

template <class K = uint64_t>
items_of<K> ascending(size_t count, uint64_t first, uint64_t step) {
  items_of<K> all;
  for (size_t i = 0; i < count; ++i) all.emplace_back(first + i * step, first + i);
  return all;
}

template <class Map, class K>
bool holds(Map& map, const std::map<K, uint64_t>& model) {
  items_of<K> seen;
  (void)map.for_each([&](K key, uint64_t value) { seen.emplace_back(key, value); });
  return map.check() && map.size() == model.size() &&
         seen == items_of<K>(model.begin(), model.end());
}

// Refuses each allocation of the call in turn, on a new map each time. Returns how many there were.
template <class Map, class K>
int insert_despite_failures(const items_of<K>& before, const items_of<K>& added) {
  const std::map<K, uint64_t> unchanged(before.begin(), before.end());
  std::map<K, uint64_t> changed = unchanged;
  changed.insert(added.begin(), added.end());
  for (int allowed = 0;; ++allowed) {
    CAPTURE(allowed);
    memory_account memory;
    status result = status::ok;
    {
      Map map({&memory});
      for (const auto& [key, value] : before) (void)map.insert(key, value);
      size_t count = 1;
      memory.allow(allowed);
      result = map.insert_bulk(added, &count);
      memory.allow_all();
      const auto& expected = result == status::ok ? changed : unchanged;
      REQUIRE((result == status::ok || result == status::no_memory));
      REQUIRE(count == expected.size() - unchanged.size());
      REQUIRE(holds(map, expected));
    }
    REQUIRE(memory.live_bytes() == 0);
    if (result == status::ok) return allowed;
  }
}

TEST_CASE("a sorted array needs no copy, and fills its leaves in every format") {
  for (const auto& [step, per_leaf] : items{{1, 48}, {1 << 20, 40}, {uint64_t{1} << 40, 30}}) {
    const items all = ascending(12'000, 5, step);
    memory_account memory;
    memory.limit(all.size() / per_leaf * 512 * 11 / 10);
    plain_map map({&memory});
    CHECK(map.insert_bulk(all) == status::ok);
    CHECK(holds(map, std::map<uint64_t, uint64_t>(all.begin(), all.end())));
  }
}

TEST_CASE("a run between two keys of one leaf fills its leaves too") {
  const items run = ascending(12'000, 100, 1);
  memory_account memory;
  plain_map map({&memory});
  REQUIRE(map.insert_bulk({{1, 1}, {2, 2}, {50'000, 3}, {50'001, 4}}) == status::ok);
  REQUIRE(map.insert_bulk(run) == status::ok);
  CHECK(memory.live_bytes() <= run.size() / 48 * 512 * 11 / 10);
  CHECK((map.check() && map.size() == run.size() + 4));
}

TEST_CASE("insert_bulk changes nothing if any one of its allocations fails") {
  const items none;
  CHECK(insert_despite_failures<plain_map>(none, ascending(1500, 0, uint64_t{1} << 40)) > 50);
  // Runs come before, between and after the old keys, and some of the keys are there already.
  CHECK(insert_despite_failures<plain_map>(ascending(8, 200, 130), ascending(1400, 0, 1)) > 25);
  CHECK(insert_despite_failures<restless_map>(ascending<int>(40, 20, 7),
                                              ascending<int>(330, 0, 1)) > 40);
  items shuffled = ascending(600, 0, 3);
  std::shuffle(shuffled.begin(), shuffled.end(), std::mt19937_64(1));
  CHECK(insert_despite_failures<plain_map>(ascending(8, 200, 130), shuffled) > 10);
}

template <class Map, class K>
void follow_a_model(unsigned widest_step) {
  std::mt19937_64 random(widest_step);
  memory_account memory;
  Map map({&memory});
  std::map<K, uint64_t> model;
  for (int round = 0; round < 120; ++round) {
    // A step of zero repeats a key with another value.
    const uint64_t least_step = random() % 4 == 0 ? 0 : 1;
    const uint64_t steps = uint64_t{1} << random() % widest_step;
    items_of<K> added(random() % 200);
    uint64_t key = random() % (uint64_t{64} << widest_step);
    for (auto& item : added) item = {key += least_step + random() % (steps + 1), random()};
    if (random() % 3 == 0) std::shuffle(added.begin(), added.end(), random);

    const size_t before = model.size();
    model.insert(added.begin(), added.end());
    size_t count = 0;
    REQUIRE(map.insert_bulk(added, &count) == status::ok);
    REQUIRE(count == model.size() - before);

    std::vector<K> erased;
    for (const auto& item : added) {
      if (random() % 2 == 0 && model.erase(item.first) != 0) erased.push_back(item.first);
    }
    REQUIRE(map.erase_bulk(erased, &count) == status::ok);
    REQUIRE(count == erased.size());
    if (round % 10 == 9) REQUIRE(holds(map, model));
  }
}

TEST_CASE("bulk calls follow a model, in which the first of equal keys wins") {
  follow_a_model<plain_map, uint64_t>(8);
  follow_a_model<plain_map, uint64_t>(40);
  follow_a_model<restless_map, int>(8);
}

TEST_CASE("ascending inserts follow a model while the last leaf is split, merged and cleared") {
  std::mt19937_64 random(1);
  memory_account memory;
  plain_map map({&memory});
  std::map<uint64_t, uint64_t> model;
  uint64_t top = 1000;
  for (int round = 0; round < 300; ++round) {
    for (uint64_t n = random() % 120; n != 0; --n) {
      top += random() % 3;
      REQUIRE((map.insert(top, n) == status::ok) == model.emplace(top, n).second);
    }
    const uint64_t choice = random() % 16;
    for (uint64_t key = top - random() % 150; key <= top; ++key) {
      if (choice < 7) REQUIRE((map.erase(key) == status::ok) == (model.erase(key) != 0));
      if (choice > 7) REQUIRE((map.insert(key, 0) == status::ok) == model.emplace(key, 0).second);
    }
    if (choice == 7) {
      (void)map.clear();
      model.clear();
    }
    REQUIRE(holds(map, model));
  }
}

TEST_CASE("a range is read through its iterators, whatever its data() points to") {
  struct later_half {
    [[nodiscard]] auto* data() const { return all.data(); }
    [[nodiscard]] size_t size() const { return all.size() / 2; }
    [[nodiscard]] auto begin() const { return all.begin() + static_cast<ptrdiff_t>(size()); }
    [[nodiscard]] auto end() const { return all.end(); }
    items all;
  };
  const later_half range{ascending(10, 0, 1)};
  memory_account memory;
  plain_map map({&memory});
  CHECK(map.insert_bulk(range) == status::ok);
  CHECK(holds(map, std::map<uint64_t, uint64_t>(range.begin(), range.end())));
}

TEST_CASE("the sort is stable at every length") {
  std::mt19937_64 random(1);
  const auto by_key = [](const auto& a, const auto& b) { return a.key < b.key; };
  for (size_t count = 0; count < 140; ++count) {
    std::vector<entry<uint64_t, size_t>> all(count);
    for (size_t i = 0; i < count; ++i) all[i] = {random() % 20, i};
    auto spare = all;
    auto expected = all;
    std::stable_sort(expected.begin(), expected.end(), by_key);
    const auto* sorted = detail::merge_sort(
        all.data(), count <= detail::short_sort ? nullptr : spare.data(), count, by_key);
    REQUIRE(std::equal(expected.begin(), expected.end(), sorted));
  }
}

}  // namespace
}  // namespace grain::test
