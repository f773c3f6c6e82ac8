// Packed leaves, with keys that call for every format and for changes between them.
#include <doctest/doctest.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/ca_set.h>
#include <grain/trees/lfca_map.h>

#include <map>
#include <random>
#include <vector>

#include "tests/support/ca_policies.h"
#include "tests/support/lfca_policies.h"

namespace grain::test {
namespace {

// Clusters at both ends of the signed and the unsigned range. In each, a leaf's span is well within
// a format's reach or just about at it.
uint64_t clustered_key(std::mt19937_64& random) {
  constexpr uint64_t centres[] = {0, uint64_t{1} << 63, uint64_t{1} << 40, 12345678901234567};
  constexpr uint64_t strides[] = {1, 1, 900, 1 << 16, 60'000'000, uint64_t{1} << 32, 1ULL << 55};
  return centres[random() % std::size(centres)] +
         (random() % 120 - 60) * strides[random() % std::size(strides)];
}

template <class Map, class K, class V, class Compare>
void check_against_model(uint64_t seed) {
  INFO("values of ", sizeof(V), " bytes");
  Map map;
  std::map<K, V, Compare> model;
  std::mt19937_64 random(seed);
  for (int step = 0; step < 12'000; ++step) {
    const auto key = static_cast<K>(clustered_key(random));
    const auto known = model.find(key);
    REQUIRE(map.find(key) == (known != model.end() ? known->second : optional<V>()));
    const auto next = model.upper_bound(key);
    const auto found = map.next(key);
    REQUIRE((next == model.end() ? !found : found && found->key == next->first));

    // It grows, and then shrinks to nothing from around each key.
    if (step < 8'000 && random() % 4 != 0) {
      const auto value = static_cast<V>(random());
      REQUIRE(map.insert_or_assign(key, value) == status::ok);
      model[key] = value;
    } else if (next != model.end()) {
      REQUIRE(map.extract(next->first) == next->second);
      model.erase(next);
    }
    if (step % 500 != 0) continue;
    std::vector<std::pair<const K, V>> items;
    REQUIRE(map.for_each([&](K held, V value) { items.emplace_back(held, value); }) == status::ok);
    REQUIRE(std::equal(items.begin(), items.end(), model.begin(), model.end()));
    REQUIRE(map.check());
  }
}

TEST_CASE("maps with packed leaves follow std::map at every vector level") {
  using detail::vector_level;
  for (const auto level : {vector_level::none, vector_level::avx2, vector_level::avx512}) {
    if (level > detail::detect_vector_level()) continue;
    detail::vector_level_in_use.store(level, relaxed);
    const auto seed = static_cast<uint64_t>(level);
    CAPTURE(seed);
    check_against_model<ca_map<uint64_t, uint64_t>, uint64_t, uint64_t, less>(seed);
    check_against_model<ca_map<int64_t, uint8_t, greater, slab_allocator, restless_wide_policy>,
                        int64_t, uint8_t, greater>(seed);
    using joining = tall_lfca_policy<persistent_btree_container<>>;
    check_against_model<lfca_map<int64_t, uint32_t, less, slab_allocator, joining>, int64_t,
                        uint32_t, less>(seed);
  }
}

using leaf = detail::packed_leaf<detail::key_order<uint64_t, less>, uint64_t, 30, false>;

size_t items_that_fit(uint64_t first, uint64_t stride) {
  leaf node;
  for (uint64_t key = first; node.has_room_for(key); key += stride)
    node.insert(node.size(), key, 0);
  for (size_t i = 0; i < node.size(); ++i) CHECK(*node.key(i) == first + i * stride);
  return node.size();
}

TEST_CASE("a leaf holds more keys the closer they are") {
  static_assert(sizeof(leaf) == 512);
  CHECK(items_that_fit(0, 1) == 48);
  CHECK(items_that_fit(UINT64_MAX - 47, 1) == 48);
  CHECK(items_that_fit(7, 65535 / 47) == 48);
  CHECK(items_that_fit(7, 65535 / 47 + 1) == 47);
  CHECK(items_that_fit(7, UINT32_MAX / 39) == 40);
  CHECK(items_that_fit(7, UINT32_MAX / 39 + 1) == 39);
  CHECK(items_that_fit(7, uint64_t{1} << 40) == 30);
}

TEST_CASE("a key is not mistaken for one with the same low bits") {
  ca_set<uint64_t> keys;
  CHECK(keys.insert_bulk({5, 6, 7}) == status::ok);
  for (const int bit : {16, 32, 63}) CHECK(!keys.contains(6 + (uint64_t{1} << bit)));
  CHECK((keys.contains(6.0) && !keys.contains(6.5) && keys.ceiling(6.5) == 7U));
}

TEST_CASE("a snapshot's packed keys outlive the expression that gave them") {
  lfca_map<int64_t, uint32_t, less, slab_allocator, tall_lfca_policy<persistent_btree_container<>>>
      map;
  for (int key = -100; key < 100; ++key) REQUIRE(map.insert(key, 1) == status::ok);
  const auto view = map.snapshot();
  int64_t expected = -100;
  for (auto it = view.begin(); it != view.end(); ++expected) {
    const int64_t& through_arrow = it->key;
    REQUIRE(through_arrow == expected);
    const auto item = *it++;
    REQUIRE(item.key == expected);
  }
  CHECK(expected == 100);
}

}  // namespace
}  // namespace grain::test
