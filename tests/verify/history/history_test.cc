#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>
#include <vector>

#include "tests/support/maps/model.h"
#include "tests/verify/history/map_history.h"
#include "tests/verify/history/map_program.h"

namespace grain::verify {
namespace {

using enum verb;
using enum outcome;
using history = std::vector<map_operation>;

constexpr int keys = 8;
constexpr uint64_t never = interval::never;
constexpr map_promises weak_scans{.atomic_scans = false};

// The value of a write is 1. A range ends at the last key.
map_operation call(uint64_t invoked, uint64_t returned, verb what, int key, outcome status = ok,
                   std::vector<item> seen = {}, size_t count = 0) {
  map_operation made;
  made.invoked = invoked;
  made.returned = returned;
  made.what = what;
  made.key = key;
  made.hi = keys - 1;
  made.result = {status, count, std::move(seen)};
  return made;
}

map_operation with_items(map_operation made, std::vector<item> items) {
  made.items = std::move(items);
  return made;
}

bool passes(const history& calls, const map_promises& promises = {}) {
  const judgement found = judge(calls, keys, promises);
  REQUIRE(found.decided);
  return found.fault.empty();
}

TEST_CASE("where scans are not atomic, neither are neighbour queries") {
  // The map is never empty, but each key is absent at some moment of the query.
  const auto beside_a_move = [](const map_operation& query) {
    return history{call(1, 2, insert, 5), query, call(4, 5, insert, 2), call(6, 7, erase, 5)};
  };
  for (const map_operation& query :
       {call(3, 8, first, 0, not_found), call(3, 8, last, 0, not_found), call(3, 8, empty, 0),
        call(3, 8, ceiling, 2, not_found), call(3, 8, verb::floor, 5, not_found),
        call(3, 8, next, 1, not_found), call(3, 8, prev, 6, not_found)}) {
    CHECK(!passes(beside_a_move(query)));
    CHECK(passes(beside_a_move(query), weak_scans));
    // A key that is present throughout must still be found.
    CHECK(!passes({call(1, 2, insert, 2), query}, weak_scans));
    CHECK(!passes({call(1, 2, insert, 5), query}, weak_scans));
  }
  CHECK(passes({call(1, 2, insert, 5), call(3, 4, next, 5, not_found)}, weak_scans));
  CHECK(!passes({call(1, 2, insert, 5), call(3, 4, prev, 5, ok, {{5, 1}})}, weak_scans));
}

TEST_CASE("real time orders calls that do not overlap") {
  CHECK(passes({}));
  CHECK(passes({call(1, 4, insert, 0), call(2, 3, contains, 0, not_found)}));
  CHECK(passes({call(1, 4, insert, 0), call(2, 3, contains, 0)}));
  CHECK_FALSE(passes({call(1, 2, insert, 0), call(3, 4, contains, 0, not_found)}));
  CHECK_FALSE(passes({call(3, 4, insert, 0), call(1, 2, contains, 0)}));
  CHECK_FALSE(
      passes({call(1, 9, insert, 0), call(2, 3, contains, 0), call(4, 5, contains, 0, not_found)}));
}

TEST_CASE("a change happens once") {
  CHECK(passes({call(1, 4, insert, 0), call(2, 3, insert, 0, exists)}));
  CHECK_FALSE(passes({call(1, 4, insert, 0), call(2, 3, insert, 0)}));
  const map_operation start = call(1, 2, insert, 3);
  CHECK(passes({start, call(3, 6, update, 3, ok, {{3, 2}}), call(4, 5, update, 3, ok, {{3, 1}})}));
  CHECK_FALSE(
      passes({start, call(3, 6, update, 3, ok, {{3, 1}}), call(4, 5, update, 3, ok, {{3, 1}})}));
  CHECK_FALSE(passes(
      {start, call(3, 6, pop_first, 0, ok, {{3, 1}}), call(4, 5, pop_last, 0, ok, {{3, 1}})}));
}

TEST_CASE("a scan is atomic unless the map says otherwise") {
  const auto scanning = [](std::vector<item> seen) {
    return history{call(2, 3, insert, 1), call(4, 5, insert, 5),
                   call(1, 6, scan, 0, ok, std::move(seen))};
  };
  CHECK(passes(scanning({{1, 1}})));
  CHECK_FALSE(passes(scanning({{5, 1}})));
  CHECK(passes(scanning({{5, 1}}), weak_scans));
  for (const map_promises& promises : {map_promises{}, weak_scans}) {
    CHECK_FALSE(passes(scanning({{5, 1}, {1, 1}}), promises));
    CHECK_FALSE(passes(scanning({{1, 1}, {1, 1}}), promises));
    CHECK_FALSE(passes(scanning({{2, 1}}), promises));
    CHECK_FALSE(passes({call(1, 2, insert, 1), call(3, 4, scan, 0)}, promises));
  }
  CHECK(passes(scanning({{5, 1}, {1, 1}}), {.atomic_scans = false, .ordered = false}));
}

TEST_CASE("two scans agree on the order of two inserts") {
  CHECK_FALSE(
      passes({call(1, 9, insert, 1), call(2, 9, insert, 2), call(3, 9, scan, 0, ok, {{1, 1}}),
              call(4, 9, scan_reverse, 0, ok, {{2, 1}})}));
}

TEST_CASE("a neighbour query cannot miss an item that was always there or nearer") {
  const history moving{call(1, 2, insert, 5), call(4, 5, insert, 2), call(6, 7, erase, 5)};
  for (const auto& [status, seen] :
       {std::pair(ok, std::vector<item>{{5, 1}}), {ok, {{2, 1}}}, {not_found, {}}}) {
    history calls = moving;
    calls.push_back(call(3, 8, ceiling, 1, status, seen));
    CHECK(passes(calls) == (status == ok));
  }
}

TEST_CASE("nobody sees half of a change to many keys") {
  const map_operation both = with_items(call(1, 9, insert_bulk, 0, ok, {}, 2), {{1, 1}, {2, 1}});
  CHECK(passes({both, call(2, 3, contains, 1, not_found), call(4, 5, contains, 2)}));
  CHECK_FALSE(passes({both, call(2, 3, contains, 1), call(4, 5, contains, 2, not_found)}));
  CHECK_FALSE(passes(
      {both, call(10, 19, erase_range, 0, ok, {}, 2), call(11, 12, for_each, 0, ok, {{2, 1}})}));
  const map_operation move = with_items(call(3, 9, transact, 0, ok, {{1, 1}, {2, 0}}), both.items);
  CHECK(passes({call(1, 2, insert, 1), move, call(4, 5, first, 0, ok, {{2, 1}})}));
  CHECK_FALSE(passes({call(1, 2, insert, 1), move, call(4, 5, empty, 0)}));
}

TEST_CASE("a call that never returns takes effect once or never") {
  const map_operation stuck = call(1, never, insert, 0);
  CHECK(passes({stuck, call(2, 3, contains, 0, not_found)}));
  CHECK(passes({stuck, call(2, 3, contains, 0, not_found), call(4, 5, contains, 0)}));
  CHECK_FALSE(passes({stuck, call(2, 3, erase, 0), call(4, 5, contains, 0)}));
}

TEST_CASE("no_memory needs a cause and changes nothing") {
  map_operation refused = call(1, 2, insert, 0, no_memory);
  CHECK_FALSE(passes({refused}));
  refused.may_starve = true;
  CHECK(passes({refused, call(3, 4, contains, 0, not_found)}));
  CHECK_FALSE(passes({refused, call(3, 4, contains, 0)}));
}

TEST_CASE("size is exact only when no update is under way") {
  CHECK(passes({call(1, 4, insert, 0), call(2, 3, size, 0, ok, {}, 7)}));
  CHECK_FALSE(passes({call(1, 2, insert, 0), call(3, 4, size, 0, ok, {}, 7)}));
}

TEST_CASE("each lookup of a batch is atomic, and the batch is not") {
  const auto finding = [](const std::vector<item>& seen, size_t count) {
    return history{call(1, 2, insert, 7), call(4, 5, insert, 1), call(6, 7, insert, 5),
                   with_items(call(3, 8, find_many, 0, ok, seen, count), {{5, 0}, {1, 0}, {7, 0}})};
  };
  CHECK(passes(finding({{2, 1}}, 1)));
  CHECK(passes(finding({{0, 1}, {2, 1}}, 2)));
  CHECK_FALSE(passes(finding({{0, 1}}, 1)));
  CHECK_FALSE(passes(finding({{2, 9}}, 1)));
  CHECK_FALSE(passes(finding({{2, 1}}, 2)));
  CHECK_FALSE(passes(finding({{2, 1}, {0, 1}}, 2)));
  CHECK_FALSE(passes(finding({{2, 1}, {3, 1}}, 2)));
}

TEST_CASE("emplace makes one value, and only for a key that was absent") {
  const map_operation in_vain = call(3, 6, emplace, 0, exists, {}, 1);
  CHECK(passes({call(4, 5, insert, 0), in_vain}));
  CHECK_FALSE(passes({call(1, 2, insert, 0), in_vain}));
  CHECK_FALSE(passes({in_vain}));
  CHECK(passes({call(1, 2, emplace, 0, ok, {}, 1), call(3, 4, emplace, 0, exists)}));
  CHECK_FALSE(passes({call(1, 2, emplace, 0, ok, {}, 2)}));
}

TEST_CASE("erase_if erases the value that it tested") {
  map_operation erasing = call(3, 8, erase_if, 0);
  erasing.expected = 1;
  const map_operation start = call(1, 2, insert, 0);
  CHECK(passes({start, erasing, call(4, 5, update, 0, not_found)}));
  CHECK_FALSE(passes({start, erasing, call(4, 5, update, 0, ok, {{0, 1}})}));
}

// Right by construction: call i takes effect at time 10 i, within an interval around that.
history make_history(uint64_t seed, size_t length, uint64_t reach, verb_set left_out) {
  bench::rng chance(seed);
  map_program program(seed, every_verb & ~left_out, keys);
  map_model model(keys);
  history calls;
  for (size_t i = 0; i < length; ++i) {
    map_operation& made = calls.emplace_back(program.next(0));
    made.result = model.run(made);
    made.invoked = 10 * i + reach - chance.below(reach);
    made.returned = 10 * i + reach + chance.below(reach);
  }
  return calls;
}

bool some_order_works(const history& calls) {
  std::vector<size_t> order(calls.size());
  std::iota(order.begin(), order.end(), 0);
  do {
    map_model model(keys);
    uint64_t now = 0;
    const auto fits = [&](size_t i) {
      now = std::max(now, calls[i].invoked);
      return now <= calls[i].returned && model.run(calls[i]) == calls[i].result;
    };
    if (std::all_of(order.begin(), order.end(), fits)) return true;
  } while (std::next_permutation(order.begin(), order.end()));
  return false;
}

TEST_CASE("long right histories pass, atomic or not") {
  for (uint64_t seed = 0; seed < 30; ++seed) {
    const history calls = make_history(seed, 1000, 30, set_of({size}));
    CHECK(passes(calls));
    CHECK(passes(calls, weak_scans));
  }
}

TEST_CASE("the search agrees with trying every order") {
  int right = 0;
  constexpr int trials = 1500;
  for (uint64_t seed = 0; seed < trials; ++seed) {
    history calls = make_history(seed, 6, 25, set_of({size, find_many}));
    std::swap<interval>(calls[seed % 6], calls[seed / 6 % 6]);
    const bool expected = some_order_works(calls);
    right += expected ? 1 : 0;
    REQUIRE_MESSAGE(passes(calls) == expected, "seed ", seed);
  }
  CHECK(right > trials / 20);
  CHECK(right < trials - trials / 20);
}

}  // namespace
}  // namespace grain::verify
