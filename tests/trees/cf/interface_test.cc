// Keys, callbacks and the hash function.
#include <doctest/doctest.h>
#include <grain/trees/bytes.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>

#include <bit>
#include <bitset>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/panics.h"
#include "tests/support/threads.h"

namespace grain::test {
namespace {

using tree = cf_map<int, int>;
using skip_list = cf_skip_map<int, int>;
using table = cf_hash_map<int, int>;

constinit tree global_tree;
constinit skip_list global_skip_list;
constinit table global_table(hash(7));

TEST_CASE("the maps can be constant-initialized") {
  CHECK(global_tree.insert(1, 2) == status::ok);
  CHECK(global_skip_list.insert(1, 2) == status::ok);
  CHECK(global_table.insert(1, 2) == status::ok);
}

TEST_CASE("an insert that revives a node stores its own key, and an assignment keeps the old") {
  const auto by_tens = [](int a, int b) { return a / 10 < b / 10; };
  cf_map<int, int, decltype(by_tens)> map(by_tens);
  REQUIRE(map.insert(11, 1) == status::ok);
  REQUIRE(map.erase(15) == status::ok);
  REQUIRE(map.insert(12, 2) == status::ok);
  REQUIRE(map.insert_or_assign(13, 3) == status::ok);
  CHECK(map.first() == entry<int, int>{12, 3});
}

TEST_CASE_TEMPLATE("string keys are looked up by any string", Map, cf_map<std::string, int>,
                   cf_hash_map<std::string, int>) {
  Map map;
  REQUIRE(map.insert("a key of some length", 1) == status::ok);
  CHECK(map.find("a key of some length") == 1);
  CHECK(map.contains(std::string_view("a key of some length")));
  CHECK(!map.contains(bytes_view("a key")));
}

TEST_CASE_TEMPLATE("a wider number is not cut short to a key", Map, tree, skip_list, table) {
  Map map;
  REQUIRE(map.insert(-1, 0) == status::ok);
  CHECK(map.contains(int64_t{-1}));
  CHECK(!map.contains(int64_t{UINT32_MAX}));
  CHECK(!map.contains(UINT64_MAX));
}

TEST_CASE_TEMPLATE("a scan's callback may change the map", Map, tree, skip_list, table) {
  Map map;
  for (int key = 0; key < 3000; ++key) REQUIRE(map.insert(key, key) == status::ok);
  int erased = 0;
  CHECK(map.for_each([&](int key, int) { erased += int{map.erase(key) == status::ok}; }) ==
        status::ok);
  CHECK(erased == 3000);
  CHECK(map.empty());
  CHECK(map.check());
}

TEST_CASE("an update's callback may read its map, and is named if it writes") {
  tree map;
  REQUIRE(map.insert(1, 5) == status::ok);
  CHECK(map.update(1, [&](int& value) { value += *map.find(1); }) == status::ok);
  CHECK(map.find(1) == 10);
  if (!detail::debug) return;
  CHECK(
      panics_with("its own map", [&] { (void)map.update(1, [&](int&) { (void)map.erase(1); }); }));
}

// Each thread raises its own key and then reads the other's. Of any two such writes one is first,
// and the other's writer must see it. A write that returns from the store buffer breaks this.
TEST_CASE_TEMPLATE("a write can be seen by all when it returns", Map, tree, skip_list, table) {
  constexpr size_t rounds = GRAIN_TSAN || GRAIN_ASAN ? 20'000 : 1'000'000;
  Map map;
  for (int key = 0; key < 64; ++key) REQUIRE(map.insert(key, 0) == status::ok);
  std::vector<size_t> seen[2] = {std::vector<size_t>(rounds + 1), std::vector<size_t>(rounds + 1)};
  run_threads(2, [&](int id) {
    const int own = id == 0 ? 10 : 50;
    for (size_t round = 1; round <= rounds; ++round) {
      (void)(round % 2 == 0 ? map.insert_or_assign(own, static_cast<int>(round))
                            : map.update(own, [](int& value) { ++value; }));
      seen[id][round] = static_cast<size_t>(*map.find(60 - own));
    }
  });
  size_t both_missed = 0;
  for (size_t round = 1; round <= rounds; ++round) {
    const size_t missed = seen[0][round] + 1;
    both_missed += size_t{missed <= rounds && seen[1][missed] < round};
  }
  CHECK(both_missed == 0);
  CHECK(map.find(10) == static_cast<int>(rounds));
  CHECK(map.find(50) == static_cast<int>(rounds));
}

TEST_CASE("a seed changes the order of a hash map") {
  const auto order_with = [](uint64_t seed) {
    cf_hash_map<int, int> map{grain::hash(seed)};
    for (int key = 0; key < 64; ++key) REQUIRE(map.insert(key, 0) == status::ok);
    std::vector<int> keys;
    CHECK(map.for_each([&](int key, int) { keys.push_back(key); }) == status::ok);
    return keys;
  };
  CHECK(order_with(1) == order_with(1));
  CHECK(order_with(1) != order_with(2));
}

TEST_CASE("equal keys hash alike, and a seed changes every hash") {
  const hash plain;
  CHECK(plain(int8_t{-5}) == plain(int64_t{-5}));
  CHECK(plain(0.0) == plain(-0.0));
  CHECK(plain(std::bitset<8>(3)) == plain(std::bitset<8>(3)));
  for (std::string text; text.size() < 40; text += 'x') {
    CHECK(plain(text) == plain(text.c_str()));
    CHECK(plain(text) == plain(*bytes::copy_of(text)));
    CHECK(plain(text) != plain(text + '\0'));
    CHECK(plain(text) != hash(1)(text));
    CHECK(plain(text.size()) != hash(1)(text.size()));
  }
}

TEST_CASE("each bit of a key flips about half the bits of its hash") {
  const auto flips_half = [](auto difference) {
    int flipped = 0;
    for (uint64_t seed = 0; seed < 64; ++seed) flipped += std::popcount(difference(hash(seed)));
    return flipped > 64 * 29 && flipped < 64 * 35;
  };
  for (int bit = 0; bit < 64; ++bit) {
    CHECK(flips_half([&](hash of) { return of(0) ^ of(uint64_t{1} << bit); }));
  }
  for (const size_t size : {1, 3, 4, 7, 8, 9, 16, 21}) {
    for (size_t bit = 0; bit < 8 * size; ++bit) {
      std::string changed(size, '\0');
      changed[bit / 8] = static_cast<char>(1 << bit % 8);
      CHECK(flips_half([&](hash of) { return of(std::string(size, '\0')) ^ of(changed); }));
    }
  }
}

TEST_CASE_TEMPLATE("keys that differ only in high or low bits spread out", Hash, hash,
                   std::hash<uint64_t>) {
  for (const int shift : {0, 32, 52}) {
    cf_hash_map<uint64_t, int, Hash> map;
    for (uint64_t key = 0; key < 4096; ++key) REQUIRE(map.insert(key << shift, 0) == status::ok);
    CHECK(map.shape().depth <= 8);
  }
}

}  // namespace
}  // namespace grain::test
