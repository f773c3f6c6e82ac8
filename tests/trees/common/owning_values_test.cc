// Values that own something: moving them in, reading them in place, and moving the map.
#include <doctest/doctest.h>
#include <grain/trees/avl_container.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/concepts.h>
#include <grain/trees/lfca_map.h>
#include <grain/trees/persistent_btree_container.h>
#include <grain/trees/skip_list_container.h>

#include <atomic>
#include <memory>
#include <string>
#include <thread>
#include <utility>

#include "tests/support/counting_allocator.h"
#include "tests/support/panics.h"

namespace grain::test {
namespace {

// It can only be moved, and keeps count.
struct token {
  static inline int alive = 0;

  explicit token(int n) : number(std::make_unique<int>(n)) { ++alive; }
  token(std::unique_ptr<int> from, int added) : token(*from + added) {}
  token(token&& other) noexcept : number(std::move(other.number)) { ++alive; }
  ~token() { --alive; }

  std::unique_ptr<int> number;
};

template <class K>
K key_numbered(int n) {
  if constexpr (std::is_same_v<K, std::string>) {
    return "a key that is long enough to allocate " + std::to_string(1'000'000 + n);
  } else {
    return static_cast<K>(n);
  }
}

template <class Map>
int number_at(const Map& map, int n) {
  int number = -1;
  const status result = map.visit(key_numbered<typename Map::key_type>(n),
                                  [&](const token& value) { number = *value.number; });
  CHECK(result == (number < 0 ? status::not_found : status::ok));
  return number;
}

// Each allocation of each insertion is refused in turn.
template <class Map>
void fill_against_refusals(Map& map, memory_account& account, int count) {
  for (int i = 0; i < count; ++i) {
    const int n = i * 37 % count;
    const auto key = key_numbered<typename Map::key_type>(n);
    token value(n);
    status result = status::no_memory;
    for (int allowed = 0; result == status::no_memory; ++allowed) {
      REQUIRE(value.number != nullptr);  // NOLINT(bugprone-use-after-move)
      REQUIRE(number_at(map, n) == -1);
      account.allow(allowed);
      result = i % 2 == 0 ? map.insert(key, std::move(value))  // NOLINT(bugprone-use-after-move)
                          : map.insert_or_assign(key, std::move(value));
      account.allow_all();
    }
    REQUIRE(result == status::ok);
    REQUIRE(value.number == nullptr);  // NOLINT(bugprone-use-after-move)
  }
}

// NOLINTBEGIN(bugprone-use-after-move): what a move leaves behind is what these check.

template <class Map>
void check_only_ok_takes_the_argument(Map& map) {
  const auto key = key_numbered<typename Map::key_type>(7);
  token value(70);
  CHECK(map.insert(key, std::move(value)) == status::exists);
  REQUIRE(value.number != nullptr);
  CHECK(map.insert_or_assign(key, std::move(value)) == status::ok);
  CHECK(value.number == nullptr);
  CHECK(number_at(map, 7) == 70);

  auto part = std::make_unique<int>(4);
  CHECK(map.emplace(key, std::move(part), 3) == status::exists);
  REQUIRE(part != nullptr);
  CHECK(map.erase_if(key, [](const token& held) { return *held.number == 7; }) == status::mismatch);
  CHECK(map.erase_if(key, [](const token& held) { return *held.number == 70; }) == status::ok);
  CHECK(map.erase_if(key, [](const token&) { return true; }) == status::not_found);
  CHECK(map.emplace(key, std::move(part), 3) == status::ok);
  CHECK(part == nullptr);
  CHECK(number_at(map, 7) == 7);
}

template <class Map>
void check_moves(Map& map, memory_account& account, int count) {
  const auto key = key_numbered<typename Map::key_type>(count);
  static_assert(std::is_nothrow_move_constructible_v<Map> && std::is_nothrow_swappable_v<Map>);
  account.allow(0);
  Map second(std::move(map));
  account.allow_all();
  CHECK(map.empty());
  CHECK(second.size() == static_cast<size_t>(count));
  CHECK(map.emplace(key, count) == status::ok);

  swap(map, second);
  CHECK(map.size() == static_cast<size_t>(count));
  CHECK(number_at(second, count) == count);

  // Each map's memory goes back to the allocator that gave it.
  memory_account other_account;
  {
    Map third(counting_allocator{&other_account});
    CHECK(third.emplace(key, 1) == status::ok);
    third = std::move(map);
    CHECK(other_account.live_bytes() == 0);
    Map& same = third;
    third = std::move(same);
    CHECK(map.empty());
    map = std::move(third);
  }
  CHECK(map.check());
  CHECK(second.check());
}

// NOLINTEND(bugprone-use-after-move)

// `Map` has tokens for values, and a counting_allocator.
template <class Map>
void check_owning_values() {
  using K = typename Map::key_type;
  static_assert(owning_map<Map>);
  constexpr int count = 1500;
  memory_account account;
  {
    Map map(counting_allocator{&account});
    fill_against_refusals(map, account, count);
    CHECK(account.refusals() != 0);
    check_only_ok_takes_the_argument(map);
    for (int n = 0; n < count; ++n) REQUIRE(number_at(map, n) == n);
    check_moves(map, account, count);

    const K keys[] = {key_numbered<K>(5), key_numbered<K>(count), key_numbered<K>(9)};
    std::string seen;
    CHECK(map.find_many(keys, [&](size_t i, const token& value) {
      seen += std::to_string(i) + ':' + std::to_string(*value.number) + ' ';
    }) == 2);
    CHECK(seen == "0:5 2:9 ");

    CHECK(*map.extract(key_numbered<K>(3))->number == 3);
    for (int n = 4; n < count; ++n) REQUIRE(map.erase(key_numbered<K>(n)) == status::ok);
    map.reclaim();
    CHECK(token::alive == 3);
    CHECK(map.size() == 3);
  }
  CHECK(token::alive == 0);
  CHECK(account.live_bytes() == 0);
}

template <class Container>
struct policy_with : ca_policy {
  using container = Container;
};

template <class K, class Container = btree_container<>>
using token_map = ca_map<K, token, less, counting_allocator, policy_with<Container>>;

TEST_CASE("values that can only be moved") {
  check_owning_values<token_map<int64_t>>();
  check_owning_values<token_map<std::string>>();
  check_owning_values<token_map<int64_t, avl_container>>();
  check_owning_values<token_map<int64_t, skip_list_container<>>>();
}

using lfca = lfca_map<int64_t, token, less, counting_allocator>;
using cf = cf_map<int64_t, token, less, counting_allocator>;
using cf_skip = cf_skip_map<std::string, token, less, counting_allocator>;
using cf_hash = cf_hash_map<int64_t, token, hash, counting_allocator>;

TEST_CASE_TEMPLATE("the other maps take them too", Map, lfca, cf, cf_skip, cf_hash) {
  check_owning_values<Map>();
}

TEST_CASE_TEMPLATE("a cursor gives the keys of such values", Map, token_map<int64_t>, lfca, cf) {
  memory_account account;
  Map map(counting_allocator{&account});
  for (int n = 0; n < 100; ++n) REQUIRE(map.emplace(n, n) == status::ok);
  int expected = 40;
  auto at = map.cursor();
  for (at.seek(expected); at.valid(); at.next()) REQUIRE(at.key() == expected++);
  CHECK(expected == 100);
}

TEST_CASE_TEMPLATE("an extract that would wait for its own caller says so", Map, lfca, cf,
                   cf_hash) {
  memory_account account;
  Map map(counting_allocator{&account});
  REQUIRE(map.emplace(1, 1) == status::ok);
  CHECK(panics_with("extract",
                    [&] { (void)map.visit(1, [&](const token&) { (void)map.extract(1); }); }));
}

TEST_CASE("emplace may move from the object that holds its key") {
  struct record {
    record(std::string its_name, int) : name(std::move(its_name)) {}
    std::string name;
  };
  ca_map<std::string, record, less, slab_allocator, policy_with<persistent_btree_container<>>> map;
  record one("one", 0);
  std::string two = "two";
  CHECK(map.emplace(one.name, std::move(one)) == status::ok);  // NOLINT(bugprone-use-after-move)
  CHECK(map.emplace(two, std::move(two), 0) == status::ok);    // NOLINT(bugprone-use-after-move)
  CHECK(map.find("one")->name == "one");
  CHECK(map.find("two")->name == "two");
}

TEST_CASE("an lfca_map that fails leaves an rvalue of plain bytes as it was") {
  struct handle {
    explicit handle(int n) : number(n) {}
    handle(const handle&) = default;
    handle(handle&& other) noexcept : number(std::exchange(other.number, -1)) {}
    int number;
  };
  memory_account account;
  lfca_map<int, handle, less, counting_allocator> map(counting_allocator{&account});
  REQUIRE(map.emplace(1, 1) == status::ok);
  account.allow(0);
  handle given(7);
  CHECK(map.insert(2, std::move(given)) == status::no_memory);
  CHECK(given.number == 7);  // NOLINT(bugprone-use-after-move)
}

TEST_CASE("an extract waits for the snapshot of a thread that has ended") {
  memory_account account;
  lfca map(counting_allocator{&account});
  REQUIRE(map.emplace(1, 7) == status::ok);
  lfca::snapshot_type view;
  std::thread([&] { view = map.snapshot(); }).join();
  int taken = 0;
  std::thread taker([&] { taken = *map.extract(1)->number; });  // It gets that thread's record.
  while (map.contains(1)) std::this_thread::yield();
  std::this_thread::sleep_for(std::chrono::milliseconds(20));
  CHECK(view.visit(1, [](const token& value) { CHECK(*value.number == 7); }) == status::ok);
  view = {};
  taker.join();
  CHECK(taken == 7);
}

struct counted_copies {
  static inline int copies = 0;

  counted_copies() = default;
  counted_copies(const counted_copies&) { ++copies; }
  counted_copies(counted_copies&&) noexcept = default;
};

TEST_CASE_TEMPLATE("no value is copied unless the call asks for it", Map,
                   ca_map<int, counted_copies>, lfca_map<int, counted_copies>,
                   cf_map<int, counted_copies>, cf_hash_map<int, counted_copies>) {
  counted_copies::copies = 0;
  Map map;
  for (int n = 0; n < 3000; ++n) {
    const int key = n * 7 % 1000;
    (void)(n % 2 == 0 ? map.insert_or_assign(key, counted_copies()) : map.emplace(key));
    CHECK(map.visit(key, [](const counted_copies&) {}) == status::ok);
    if (n % 3 == 0) (void)map.erase(n * 11 % 1000);
  }
  CHECK(counted_copies::copies == 0);
  REQUIRE(map.insert(-1, counted_copies()) == status::ok);
  CHECK(map.find(-1).has_value());
  CHECK(counted_copies::copies == 1);
}

TEST_CASE("a map can be assigned from one that it owns") {
  struct folder {
    std::unique_ptr<ca_map<int, folder>> inside;
  };
  ca_map<int, folder> top;
  auto inner = std::make_unique<ca_map<int, folder>>();
  auto& child = *inner;
  REQUIRE(child.emplace(2) == status::ok);
  REQUIRE(top.emplace(1, std::move(inner)) == status::ok);
  top = std::move(child);
  CHECK(top.contains(2));
  CHECK(top.size() == 1);
}

TEST_CASE("readers of an owning value are in it together, and a writer waits for them") {
  memory_account account;
  token_map<int64_t> map(counting_allocator{&account});
  REQUIRE(map.emplace(1, 10) == status::ok);
  // By pins, by the map's one slot, and then by the slots of each CPU.
  for (const int earlier_reads : {0, 10'000, 10'000}) {
    for (int i = 0; i < earlier_reads; ++i) REQUIRE(map.contains(1));
    std::atomic<int> inside = 0;
    std::atomic<bool> may_leave = false;
    std::atomic<int> read = 0;
    const auto reader = [&] {
      (void)map.visit(1, [&](const token& value) {
        ++inside;
        while (!may_leave) std::this_thread::yield();
        read += *value.number;
      });
    };
    std::thread one(reader);
    std::thread other(reader);
    while (inside != 2) std::this_thread::yield();
    std::thread writer([&] { (void)map.update(1, [](token& value) { *value.number = 0; }); });
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
    may_leave = true;
    for (std::thread* each : {&one, &other, &writer}) each->join();
    CHECK(read == 20);
    CHECK(number_at(map, 1) == 0);
    REQUIRE(map.insert_or_assign(1, token(10)) == status::ok);
  }
}

}  // namespace
}  // namespace grain::test
