#include <doctest/doctest.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/ca_set.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/lfca_map.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <map>
#include <memory>
#include <random>
#include <ranges>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/ca_policies.h"
#include "tests/support/cf_policies.h"
#include "tests/support/counting_allocator.h"
#include "tests/support/lfca_policies.h"
#include "tests/support/threads.h"

namespace grain::test {
namespace {

using ca = ca_map<int, int, less, counting_allocator, restless_policy>;
using lfca = lfca_map<int, int, less, counting_allocator, restless_lfca_policy<>>;
using cf = cf_map<int, int, less, counting_allocator, eager_cf_policy>;
using cf_skip = cf_skip_map<int, int, less, counting_allocator, eager_cf_policy>;
using set = ca_set<int, less, counting_allocator, restless_policy>;
using keys = std::vector<int>;

template <class Map>
constexpr bool is_map = requires {
  typename Map::mapped_type;
};

template <class Cursor>
constexpr bool has_value = requires(const Cursor& at) {
  at.value();
};

// A map in which each value is its key, negated.
template <class Map>
struct fixture {
  void put(int key) {
    if constexpr (is_map<Map>) {
      (void)map.insert(key, -key);
    } else {
      (void)map.insert(key);
    }
  }

  void fill(int count, int stride) {
    for (int i = 0; i < count; ++i) put(i * stride);
  }

  memory_account account;
  Map map{counting_allocator{&account}};
};

template <class Range>
keys keys_in(Range range) {
  keys seen;
  for (const auto& item : range) {
    if constexpr (requires { item.key; }) {
      seen.push_back(item.key);
    } else {
      seen.push_back(item);
    }
  }
  return seen;
}

keys counted(int first, int count, int stride) {
  keys all;
  for (int i = 0; i < count; ++i) all.push_back(first + i * stride);
  return all;
}

// Seeks, and walks of every length that turn at random. make_key(n) gives a key for each number.
template <class Cursor, class Model, class MakeKey>
void wander(Cursor& at, const Model& model, MakeKey make_key) {
  std::mt19937 random(7);
  const auto none = model.end();
  const auto before = [&](auto place) { return place == model.begin() ? none : --place; };
  auto expected = none;
  const auto agrees = [&](bool on_item) {
    if (on_item != (expected != none) || at.valid() != on_item) return false;
    if constexpr (has_value<Cursor>) {
      if (on_item && at.value() != expected->second) return false;
    }
    return !on_item || at.key() == expected->first;
  };
  for (int round = 0; round < 200; ++round) {
    const auto key = make_key(static_cast<int>(random() % (3 * model.size() + 4)) - 2);
    const auto kind = random() % 8;
    expected = kind == 0   ? model.begin()
               : kind == 1 ? before(none)
               : kind < 5  ? model.lower_bound(key)
                           : before(model.upper_bound(key));
    REQUIRE(agrees(kind == 0   ? at.seek_first()
                   : kind == 1 ? at.seek_last()
                   : kind < 5  ? at.seek(key)
                               : at.seek_floor(key)));
    for (int walk = 0; walk < 4; ++walk) {
      const bool up = random() % 2 == 0;
      for (auto steps = 1U << random() % 11; steps != 0; --steps) {
        if (expected != none) expected = up ? std::next(expected) : before(expected);
        if (!agrees(up ? at.next() : at.prev())) FAIL("a step went wrong in round ", round);
      }
    }
  }
}

TEST_CASE_TEMPLATE("a cursor agrees with std::map", Map, ca, lfca, cf, cf_skip, set) {
  for (const int count : {0, 1, 9, 2000}) {
    fixture<Map> f;
    f.fill(count, 3);
    std::map<int, int> model;
    for (const int key : counted(0, count, 3)) model[key] = -key;
    auto at = f.map.cursor();
    static_assert(has_value<decltype(at)> == is_map<Map>);
    CHECK(!at.valid());
    CHECK(!at.next());
    CHECK(!at.prev());
    f.account.allow(0);
    wander(at, model, [](int n) { return n; });
    if (std::is_same_v<Map, lfca> && count == 2000) CHECK(f.account.refusals() > 0);
    f.account.allow_all();
    wander(at, model, [](int n) { return n; });
  }
}

TEST_CASE_TEMPLATE("peek gives the keys that a cursor has copied", Map, ca, set) {
  fixture<Map> f;
  f.fill(100, 2);
  auto at = f.map.cursor();
  CHECK(at.peek(0) == nullptr);
  at.seek(10);
  at.next();
  CHECK(at.peek(0) == &at.key());
  for (int steps = -1; steps <= 6; ++steps) {
    REQUIRE(at.peek(steps) != nullptr);
    CHECK(*at.peek(steps) == 12 + 2 * steps);
  }
  for (const ptrdiff_t steps : {PTRDIFF_MIN, ptrdiff_t{-2}, ptrdiff_t{7}, PTRDIFF_MAX}) {
    CHECK(at.peek(steps) == nullptr);
  }
  at.seek_floor(51);
  REQUIRE(at.peek(-1) != nullptr);
  CHECK(*at.peek(-1) == 48);
  CHECK(at.peek(1) == nullptr);
}

TEST_CASE("a set takes its allocator in braces, as a map does") {
  memory_account account;
  set numbers(less{}, {&account});
  CHECK(numbers.insert(1) == status::ok);
  CHECK(account.live_bytes() > 0);
}

TEST_CASE_TEMPLATE("a range has the items of its scan", Map, ca, lfca, cf, cf_skip, set) {
  fixture<Map> f;
  CHECK(keys_in(f.map.items()).empty());
  f.fill(1000, 2);
  CHECK(keys_in(f.map.items()) == counted(0, 1000, 2));
  CHECK(keys_in(f.map.items_reverse()) == counted(1998, 1000, -2));
  CHECK(keys_in(f.map.items(10, 200)) == counted(10, 96, 2));
  CHECK(keys_in(f.map.items_reverse(10, 200)) == counted(200, 96, -2));
  CHECK(keys_in(f.map.items(9, 13)) == keys{10, 12});
  CHECK(keys_in(f.map.items_from(1995)) == keys{1996, 1998});
  CHECK(keys_in(f.map.items_reverse_from(3)) == keys{2, 0});
  CHECK(keys_in(f.map.items(11, 11)).empty());
  CHECK(keys_in(f.map.items(20, 10)).empty());
  CHECK(keys_in(f.map.items_reverse(20, 10)).empty());
}

TEST_CASE_TEMPLATE("a cursor's owner may change the map", Map, ca, lfca, cf, cf_skip, set) {
  fixture<Map> f;
  f.fill(1000, 2);
  auto at = f.map.cursor();
  keys seen;
  for (at.seek_first(); at.valid(); at.next()) {
    seen.push_back(at.key());
    REQUIRE(f.map.erase(at.key()) == status::ok);
    f.put(at.key() - 1);
  }
  CHECK(seen == counted(0, 1000, 2));

  REQUIRE(at.seek(1));
  REQUIRE(f.map.erase(3) == status::ok);
  REQUIRE(at.seek(3));
  CHECK(at.key() == 5);
}

// Of each four keys, the first is always there, the next two come and go, and the last never is.
TEST_CASE_TEMPLATE("a cursor sees the lasting keys beside writers", Map, ca, lfca, cf, cf_skip,
                   set) {
  constexpr int count = 600;
  fixture<Map> f;
  f.fill(count, 4);
  std::atomic<int> writers = 2;
  std::atomic<int> wrong_walks = 0;
  run_threads(4, [&](int id) {
    if (id < 2) {
      std::mt19937 random(static_cast<unsigned>(id));
      for (int i = 0; i < 10'000; ++i) {
        const int key = static_cast<int>(random() % count) * 4 + 1 + id;
        if (f.map.erase(key) != status::ok) f.put(key);
      }
      --writers;
      return;
    }
    do {
      keys seen = id == 2 ? keys_in(f.map.items()) : keys_in(f.map.items_reverse());
      if (id == 3) std::reverse(seen.begin(), seen.end());
      if (std::adjacent_find(seen.begin(), seen.end(), std::greater_equal()) != seen.end()) {
        ++wrong_walks;
      }
      std::erase_if(seen, [](int key) { return key % 4 == 1 || key % 4 == 2; });
      if (seen != counted(0, count, 4)) ++wrong_walks;
    } while (writers != 0);
  });
  CHECK(wrong_walks == 0);
}

TEST_CASE("a moved cursor keeps its place, on any thread") {
  fixture<ca> f;
  f.fill(100, 1);
  auto source = f.map.cursor();
  REQUIRE(source.seek_floor(50));
  REQUIRE(source.prev());
  auto moved = std::move(source);
  CHECK(!source.valid());  // NOLINT(bugprone-use-after-move): its state is promised.
  REQUIRE(source.seek(90));
  run_threads(1, [&](int) { moved.next(); });
  CHECK(moved.key() == 50);
  moved = std::move(source);
  REQUIRE(moved.next());
  CHECK(moved.value() == -91);
}

TEST_CASE("a seek or a bound may be of another type") {
  fixture<ca> f;
  f.fill(10, 1);
  auto at = f.map.cursor();
  REQUIRE(at.seek(2.5));
  CHECK(at.key() == 3);
  CHECK(keys_in(f.map.items(2.5, 5.5)) == keys{3, 4, 5});
}

struct by_remainder {
  bool operator()(int a, int b) const { return a % divisor < b % divisor; }
  int divisor;
};

TEST_CASE_TEMPLATE("a cursor follows a comparator that has state", Map,
                   ca_map<int, int, by_remainder>, lfca_map<int, int, by_remainder>,
                   cf_map<int, int, by_remainder>) {
  Map map(by_remainder{100});
  for (int n = 0; n < 100; ++n) REQUIRE(map.insert(n + 100 * (n % 7), n) == status::ok);
  int expected = 10;
  for (const auto& item : map.items(910, 60)) REQUIRE(item.value == expected++);
  CHECK(expected == 61);
}

TEST_CASE("items() is a standard range") {
  fixture<ca> f;
  f.fill(100, 1);
  auto all = f.map.items();
  static_assert(std::ranges::input_range<decltype(all)> && std::movable<decltype(all)>);
  CHECK(std::ranges::find(all, -70, &ca::entry::value)->key == 70);
  CHECK(std::ranges::distance(all) == 100);
#if !defined(__clang__) || __clang_major__ >= 16  // Earlier ones cannot compile libstdc++'s views.
  CHECK(keys_in(f.map.items_reverse() | std::views::take(2)) == keys{99, 98});
#endif
}

TEST_CASE("string keys, in the comparator's order") {
  const auto text = [](int n) {
    return std::to_string(n) + std::string(static_cast<size_t>(n + 2) % 7 * 50, 'x');
  };
  ca_map<std::string, int, greater> map;
  std::map<std::string, int, std::greater<>> model;
  for (const int n : counted(0, 500, 3)) {
    REQUIRE(map.insert(text(n), n) == status::ok);
    model[text(n)] = n;
  }
  auto at = map.cursor();
  wander(at, model, text);

  // A seek may be given the cursor's own key, from any slot.
  auto expected = model.begin();
  for (at.seek_first(); at.valid(); at.next(), ++expected) {
    REQUIRE(at.seek(std::string_view(at.key())));
    REQUIRE(at.key() == expected->first);
  }
  CHECK(expected == model.end());

  // The range keeps its bounds, which here are temporaries.
  keys values;
  for (const auto& item : map.items(text(999), text(993))) values.push_back(item.value);
  CHECK(values == keys{999, 996, 993});
  CHECK(map.items("999", "0").begin()->value == 999);
}

struct large {
  bool operator==(const large&) const = default;

  std::shared_ptr<int> shared;
  std::array<int, 2000> numbers;
};

TEST_CASE("large values are copied a few at a time, and every copy is destroyed") {
  const auto shared = std::make_shared<int>();
  ca_map<int, large> map;
  std::map<int, large> model;
  for (const int key : counted(0, 20, 3)) {
    model[key] = {shared, {key}};
    REQUIRE(map.insert(key, model[key]) == status::ok);
  }
  const auto owners = shared.use_count();
  {
    auto at = map.cursor();
    wander(at, model, [](int n) { return n; });
    REQUIRE(at.seek_first());
    const auto moved = std::move(at);
    CHECK(moved.value() == model[0]);
    CHECK(shared.use_count() <= owners + 4);
  }
  CHECK(shared.use_count() == owners);
}

struct counting_less {
  bool operator()(int a, int b) const {
    ++calls;
    return a < b;
  }

  static inline int calls = 0;
};

TEST_CASE("a step after a seek does not search") {
  cf_map<int, int, counting_less> map;
  for (int key = 0; key < 1000; ++key) REQUIRE(map.insert(key, key) == status::ok);
  auto at = map.cursor();
  REQUIRE(at.seek(500));
  counting_less::calls = 0;
  REQUIRE(at.next());
  REQUIRE(at.prev());
  CHECK(counting_less::calls == 0);
}

}  // namespace
}  // namespace grain::test
