// The nodes for keys of any length, with strings.
#include <grain/trees/bytes.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/lfca_map.h>

#include "tests/support/ca_policies.h"
#include "tests/support/lfca_policies.h"
#include "tests/trees/keys/against_std_map.h"
#include "tests/trees/keys/hard_strings.h"

namespace grain::test {
namespace {

struct lean_policy : restless_lfca_policy<> {
  static constexpr bool keeps_key_objects = false;
};

template <class Compare, class Policy, class K = std::string>
using ca = ca_map<K, uint64_t, Compare, counting_allocator, Policy>;
template <class Compare, class Policy>
using lfca = lfca_map<std::string, uint64_t, Compare, counting_allocator, Policy>;

TEST_CASE_TEMPLATE("hard strings, in tiny nodes", Map, ca<greater, restless_policy>,
                   lfca<less, lean_policy>) {
  for (int kind = 0; kind < hard_string_kinds; ++kind) {
    CAPTURE(kind);
    check_against_std_map<Map>(hard_strings(kind, 300), 4000);
  }
}

TEST_CASE_TEMPLATE("hard strings, in the default nodes", Map, ca<less, ca_policy>,
                   lfca<less, lfca_policy>) {
  for (int kind = 0; kind < hard_string_kinds; ++kind) {
    CAPTURE(kind);
    check_against_std_map<Map>(hard_strings(kind, 3000), 16'000);
  }
}

TEST_CASE("hard strings, as grain::bytes") {
  std::vector<bytes> keys;
  for (const std::string& text : hard_strings(hard_string_kinds - 1, 3000)) {
    keys.push_back(*bytes::copy_of(text));
  }
  check_against_std_map<ca<less, restless_wide_policy, bytes>>(keys, 20'000);
}

// Values that own memory, and so show one that is lost, moved twice or left behind.
using ca_texts = ca_map<std::string, std::string, less, counting_allocator>;
using lfca_texts = lfca_map<std::string, std::string, less, counting_allocator>;

template <class Map>
auto value_for(size_t n) {
  if constexpr (std::is_same_v<typename Map::mapped_type, std::string>) {
    return std::string(20 + n, 'v');
  } else {
    return uint64_t{n};
  }
}

template <class Map>
bool has_just(const Map& map, const std::vector<std::string>& keys, size_t count) {
  for (size_t i = 0; i < count; ++i) {
    const auto found = map.find(keys[i]);
    if (!found || *found != value_for<Map>(i)) return false;
  }
  return map.size() == count && map.check();
}

TEST_CASE_TEMPLATE("a map of three short strings is small", Map, ca<less, ca_policy>,
                   lfca<less, lfca_policy>, ca_texts, lfca_texts) {
  memory_account memory;
  Map map(counting_allocator{&memory});
  for (size_t round = 0; round < 50; ++round) {
    for (const char* key : {"antelope", "mongoose", "tortoise"}) {
      REQUIRE(map.insert_or_assign(key, value_for<Map>(round)) == status::ok);
    }
    REQUIRE(map.erase(round % 2 == 0 ? "antelope" : "tortoise") == status::ok);
    REQUIRE(map.insert(round % 2 == 0 ? "antelope" : "tortoise", value_for<Map>(0)) == status::ok);
  }
  map.reclaim();
  CHECK(sizeof(map) + memory.live_bytes() < 1850);
}

// They outgrow a small leaf by their number, by their bytes, with the first, with one that has a
// box, and with one that takes their long prefix away, so that they need two full-sized leaves.
std::vector<std::vector<std::string>> growing_keys() {
  std::vector<std::vector<std::string>> kinds(5);
  for (size_t i = 0; i < 10; ++i) {
    const auto letter = char('a' + i * 7 % 10);
    kinds[0].emplace_back(1, letter);
    kinds[1].emplace_back(50, letter);
    kinds[2].emplace_back(200, letter);
    kinds[3].emplace_back(i == 2 ? 300 : 2, letter);
    kinds[4].push_back(i < 8 ? std::string(89, 'p') + letter : std::string(239, letter));
  }
  return kinds;
}

TEST_CASE_TEMPLATE("a small leaf grows, or stays as it was if an allocation fails", Map,
                   ca<less, ca_policy>, lfca<less, lfca_policy>, ca_texts, lfca_texts) {
  for (const auto& keys : growing_keys()) {
    size_t failures = 0;
    for (size_t count = 0; count < keys.size(); ++count) {
      bool inserted = false;
      for (int64_t allowed = 0; !inserted; ++allowed) {
        memory_account memory;
        {
          Map map(counting_allocator{&memory});
          for (size_t i = 0; i < count; ++i) {
            REQUIRE(map.insert(keys[i], value_for<Map>(i)) == status::ok);
          }
          memory.allow(allowed);
          const status result = map.insert(keys[count], value_for<Map>(count));
          inserted = result == status::ok;
          REQUIRE((inserted || result == status::no_memory));
          failures += !inserted && count != 0 ? 1 : 0;

          memory.allow(0);
          for (size_t left = count + (inserted ? 1 : 0); left != 0; --left) {
            REQUIRE(has_just(map, keys, left));
            REQUIRE(map.erase(keys[left - 1]) == status::ok);
          }
          REQUIRE(has_just(map, keys, 0));
        }
        REQUIRE(memory.live_bytes() == 0);
      }
    }
    CHECK(failures != 0);
  }
}

}  // namespace
}  // namespace grain::test
