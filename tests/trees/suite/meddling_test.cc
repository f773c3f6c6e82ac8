// Callbacks and destructors that change their call's arguments, or use the map.
#include "tests/trees/suite/meddling.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>
#include <thread>

#include "tests/support/pinned.h"
#include "tests/trees/suite/modelled.h"

namespace grain::test {
namespace {

constexpr int filled = 300;
constexpr int spare_key = key_count - 1;
constexpr int64_t no_number = -1;

void fill(subject& map) {
  for (int key = 0; key < filled; ++key) REQUIRE(map.insert(key, key) == status::ok);
}

// Makes garbage, since that is what makes a map free the garbage that it has.
void churn(subject& map) {
  REQUIRE(map.insert_or_assign(spare_key, no_number) == status::ok);
  REQUIRE(map.erase(spare_key) != status::no_memory);  // A destructor may have been first.
}

void churn_until(subject& map, const std::function<bool()>& done) {
  for (int round = 0; round < 100'000 && !done(); ++round) churn(map);
  REQUIRE(done());
}

TEST_CASE("a callback may spoil the arguments of a call that spans several bases") {
  for_each_subject([](trial& on) {
    modelled twin(on);
    for (int key = 0; key < key_count; key += 8) REQUIRE(twin.apply({verb::insert, key, 0, key}));
    size_t most_bases = 0;
    for (int seed = 0; seed < 48; ++seed) {
      for (const verb what : {verb::scan, verb::update_range, verb::transact}) {
        for (int key = seed * 8; key < key_count; key += 160) {
          REQUIRE(twin.apply({key % 320 < 160 ? verb::update : verb::upsert, key, 0, seed}));
        }
        if (on.can.restless) most_bases = std::max(most_bases, on.map().stats().base_nodes);
        REQUIRE(twin.apply({what, 100 + seed, key_count - 100, seed}));
      }
    }
    CHECK(twin.same_contents());
    CHECK((!on.can.restless || most_bases > 1));
  });
}

TEST_CASE("a function that runs again does so on the key that was given") {
  for_each_subject(
      [](trial& on) {
        subject& map = on.map();
        fill(map);
        // Adds 1000, and the first time loses a race to `rival`.
        const auto losing_to = [](const std::function<status()>& rival) {
          return [rival, runs = 0](int64_t value) mutable {
            if (runs++ == 0) std::thread([&] { CHECK(rival() == status::ok); }).join();
            return value + 1000;
          };
        };
        CHECK(map.update(1, losing_to([&] { return map.insert_or_assign(1, 7); })) == status::ok);
        CHECK(map.update(2, losing_to([&] { return map.erase(2); })) == status::not_found);
        CHECK(map.upsert(3, 8, losing_to([&] { return map.insert_or_assign(3, 9); })) ==
              status::ok);
        CHECK(map.upsert(4, 6, losing_to([&] { return map.erase(4); })) == status::ok);

        items expected{{0, 0}, {1, 1007}, {3, 1009}, {4, 6}};
        for (int key = 5; key < filled; ++key) expected.emplace_back(key, key);
        items found = map.contents();
        std::sort(found.begin(), found.end());
        CHECK(found == expected);
      },
      &abilities::reruns);
}

TEST_CASE("a destructor may spoil the arguments of a call that frees memory and tries again") {
  const pinned here;
  for_each_subject(
      [](trial& on) {
        modelled twin(on);
        int spoiled = 0;
        const death_observer count([&](const death& one) { spoiled += one.spoiled; });
        constexpr verb verbs[] = {
            verb::insert,       verb::insert_or_assign, verb::upsert,  verb::compare_exchange,
            verb::update,       verb::insert_bulk,      verb::erase,   verb::insert_moved,
            verb::assign_moved, verb::emplace,          verb::erase_if};
        for (int n = 0; n < 660; ++n) {
          const int key = n * 7 % 60;
          for (const int doomed : {100, 101, 102})
            REQUIRE(twin.apply({verb::insert, doomed, 0, n}));
          for (const int doomed : {100, 101, 102}) REQUIRE(twin.apply({verb::erase, doomed, 0, 0}));
          on.memory.limit(on.memory.live_bytes());
          const step call{verbs[n / 3 % std::size(verbs)], key, key + 5, 2 * n};
          const bool agreed = twin.apply(call);
          on.memory.limit(SIZE_MAX);
          if (!agreed || !twin.same_contents()) FAIL("step ", n, ": ", call);
          REQUIRE(twin.apply({verb::insert, (key + 21) % 60, 0, n}));
        }
        CHECK(on.memory.refusals() > 0);
        CHECK(spoiled > 0);
      },
      &abilities::mortals);
}

// A way to take the items from `lo` up to `hi` out of a map that has none below them.
struct removal {
  const char* name;
  bool abilities::*needed;
  int width;  // Of the range.
  void (*remove)(subject& map, int lo, int hi);
  verb_set verbs = 0;  // That it needs.
};

std::vector<int> keys_from(int lo, int hi) {
  std::vector<int> keys(static_cast<size_t>(hi - lo) + 1);
  std::iota(keys.begin(), keys.end(), lo);
  return keys;
}

constexpr removal removals[] = {
    {"erase", nullptr, 1, [](subject& map, int key, int) { CHECK(map.erase(key) == status::ok); }},
    {"extract", nullptr, 1, [](subject& map, int key, int) { CHECK(map.extract(key) == key); }},
    {"erase_if", nullptr, 1,
     [](subject& map, int key, int) { CHECK(map.erase_if(key, key) == status::ok); },
     set_of({verb::erase_if})},
    {"insert_or_assign of an rvalue", nullptr, 1,
     [](subject& map, int key, int) {
       map_operation call = call_of(verb::assign_moved, key, 0, no_number);
       CHECK(map.perform(call) == status::ok);
     },
     set_of({verb::assign_moved})},
    {"insert_or_assign", nullptr, 1,
     [](subject& map, int key, int) { CHECK(map.insert_or_assign(key, no_number) == status::ok); }},
    {"compare_exchange", nullptr, 1,
     [](subject& map, int key, int) {
       CHECK(map.compare_exchange(key, key, no_number) == status::ok);
     }},
    {"pop_first", &abilities::atomic_scans, 1,
     [](subject& map, int key, int) { CHECK(map.pop(false) == key_value(key, key)); }},
    {"erase_range", &abilities::multi_key, 50,
     [](subject& map, int lo, int hi) {
       size_t count = 0;
       CHECK((map.erase_range(lo, hi, count) == status::ok && count == 50));
     }},
    {"erase_bulk", &abilities::multi_key, 50,
     [](subject& map, int lo, int hi) {
       size_t count = 0;
       CHECK((map.erase_bulk(keys_from(lo, hi), count) == status::ok && count == 50));
     }},
    {"transact", &abilities::transacts, 10,
     [](subject& map, int lo, int hi) {
       CHECK(map.transact(keys_from(lo, hi), [](named_values& values) {
         std::fill(values.begin(), values.end(), std::nullopt);
         values[0] = values[3] = no_number;
         return true;
       }) == status::ok);
     }},
};

// Each item's destructor looks at the map, erases a companion and leaves a mark.
class reentrant_items {
 public:
  explicit reentrant_items(subject& map) : map_(map) {
    fill(map);
    for (int key = 0; key < filled; ++key)
      REQUIRE(map.insert(filled + key, no_number) == status::ok);
    watching_ = true;
  }

  [[nodiscard]] int count(int lo, int hi) const {
    const items all = map_.contents();
    return static_cast<int>(std::count_if(all.begin(), all.end(), [&](const key_value& one) {
      return lo <= one.first && one.first < hi;
    }));
  }

  int values_gone = 0;

 private:
  void on_death(const death& one) {
    if (!watching_ || one.number < 0 || one.number >= filled) return;
    const int key = static_cast<int>(one.number);
    if (one.of_key) return churn(map_);
    ++values_gone;
    CHECK(map_.find(key) != key);
    CHECK(map_.scan({}, [](int, int64_t) { return false; }) == status::ok);
    (void)map_.erase(filled + key);
    CHECK(map_.insert(2 * filled + key, no_number) == status::ok);
  }

  subject& map_;
  bool watching_ = false;
  death_observer observer_{[this](const death& one) { on_death(one); }};
};

TEST_CASE("the destructor of a removed item may use the map") {
  const pinned here;  // A map may keep a batch of garbage for each CPU that it was used on.
  for (const removal& way : removals) {
    INFO(std::string(way.name));
    for_each_subject(
        [&](trial& on) {
          if (way.needed != nullptr && !(on.can.*way.needed)) return;
          if ((way.verbs & ~on.can.verbs) != 0) return;
          reentrant_items items(on.map());
          for (int key = 0; key < filled; key += way.width) {
            way.remove(on.map(), key, key + way.width - 1);
            if (on.can.multi_key) REQUIRE(items.values_gone == key + way.width);
          }
          churn_until(on.map(), [&] { return items.values_gone == filled; });
          CHECK(items.count(filled, 2 * filled) == 0);
          CHECK(items.count(2 * filled, 3 * filled) == filled);
        },
        &abilities::mortals);
  }
}

TEST_CASE("the destructors that clear() runs may use the map") {
  const pinned here;
  for_each_subject(
      [](trial& on) {
        reentrant_items items(on.map());
        on.map().clear();
        if (on.can.multi_key) CHECK(items.values_gone == filled);
        churn_until(on.map(), [&] { return items.values_gone == filled; });
        CHECK(items.count(0, 2 * filled) == 0);
        // A clear() that is not atomic may meet the marks.
        CHECK((!on.can.atomic_scans || items.count(2 * filled, 3 * filled) == filled));
      },
      &abilities::mortals);
}

TEST_CASE("destructors that are put off, and that each erase the next item, do not nest deeply") {
  const pinned here;
  for_each_subject(
      [](trial& on) {
        if (on.can.multi_key) return;  // Its erase() runs the destructor, as std::map's does.
        subject& map = on.map();
        for (int key = 0; key < filled; ++key) REQUIRE(map.insert(key, key) == status::ok);
        int gone = 0;
        int depth = 0;
        int deepest = 0;
        const death_observer chain([&](const death& one) {
          if (one.of_key || one.number < 0) return;
          ++gone;
          deepest = std::max(deepest, ++depth);
          (void)map.erase(static_cast<int>(one.number) + 1);
          for (int round = 0; round < 20; ++round) churn(map);
          --depth;
        });
        REQUIRE(map.erase(0) == status::ok);
        churn_until(map, [&] { return gone == filled; });
        CHECK(deepest <= 4);
        CHECK(map.empty());
      },
      &abilities::mortals);
}

}  // namespace
}  // namespace grain::test
