// Kinds of key: byte strings, vector search at each level, lookups by other types, and sets.
#include <doctest/doctest.h>
#include <grain/trees/bytes.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/ca_set.h>
#include <grain/trees/concepts.h>

#include <set>
#include <string_view>

#include "tests/support/counting_allocator.h"
#include "tests/trees/suite/keys.h"

namespace grain::test {
namespace {

using namespace std::string_view_literals;

static_assert(ordered_map<ca_map<int, int>> && ordered_set<ca_set<int>>);
static_assert(!concurrent_map<ca_set<int>> && !concurrent_set<ca_map<int, int>>);
static_assert(!concurrent_map<std::set<int>>);

TEST_CASE("bytes orders as std::string does, and so do prefixes") {
  std::mt19937_64 random(3);
  for (int n = 0; n < 3000; ++n) {
    const std::string a = awkward_string(random);
    const std::string b = awkward_string(random);
    const bytes x = *bytes::copy_of(a);
    const bytes y = *bytes::copy_of(b);
    REQUIRE(std::string(x.data(), x.size()) == a);
    REQUIRE(((x < y) == (a < b) && (x == y) == (a == b) && (x < b) == (a < b)));
    const auto padded = [](const std::string& text) {
      return (text + std::string(15, '\0')).substr(0, 15) +
             static_cast<char>(std::min<size_t>(text.size(), 16));
    };
    REQUIRE((detail::prefix_of(a) < detail::prefix_of(b)) == (padded(a) < padded(b)));
  }
}

TEST_CASE("only making bytes allocates, and the last copy frees") {
  memory_account memory;
  const counting_allocator alloc{&memory};
  CHECK(bytes::copy_of("fifteen bytes..", alloc)->size() == 15);
  CHECK(bytes::copy_of({nullptr, 0}, alloc)->empty());
  optional<bytes> original = bytes::copy_of("sixteen bytes...", alloc);
  memory.allow(0);
  CHECK(!bytes::copy_of("sixteen bytes...", alloc));
  CHECK(!bytes::copy_of({"", SIZE_MAX}, alloc));
  bytes copy;
  copy = *original;
  original.reset();
  CHECK((copy == "sixteen bytes..."));
  CHECK(memory.live_bytes() > 0);
  copy = bytes();
  CHECK(memory.live_bytes() == 0);
}

template <class K, class Compare, size_t Capacity = detail::natural_capacity<K, no_value>()>
void check_search() {
  using order = detail::key_order<K, Compare>;
  using node = detail::fat_node<order, no_value, Capacity, false>;
  std::mt19937_64 random(5);
  std::set<K, Compare> distinct;
  for (size_t n = 0; distinct.size() < 2 * node::capacity + 1; ++n) {
    distinct.insert(awkward_key<K>(n, random));
  }
  const std::vector<K> keys(distinct.begin(), distinct.end());
  node odd_keys;
  for (size_t size = 0; size <= node::capacity; ++size) {
    if (size != 0) odd_keys.insert(size - 1, keys[2 * size - 1], no_value{});
    for (size_t i = 0; i < keys.size(); ++i) {
      const auto& probe = order().probe(keys[i]);
      const auto ranks = detail::with_isa<true>([&](auto isa) GRAIN_INLINE_LAMBDA {
        const detail::stable_reader<decltype(isa)> reader;
        return std::pair(odd_keys.template rank<false, 0>(order(), probe, size, reader),
                         odd_keys.template rank<true, 0>(order(), probe, size, reader));
      });
      if (ranks != std::pair(std::min(i / 2, size), std::min((i + 1) / 2, size))) {
        FAIL("key ", i, " among ", size);
      }
    }
  }
}

TEST_CASE("every vector level that this CPU has finds the same ranks") {
  using detail::vector_level;
  for (const auto level : {vector_level::none, vector_level::avx2, vector_level::avx512}) {
    if (level > detail::detect_vector_level()) continue;
    CAPTURE(static_cast<int>(level));
    detail::vector_level_in_use.store(level, relaxed);
    check_search<int64_t, less>();
    check_search<uint64_t, greater, 46>();
    check_search<uint64_t, less, 62>();
    check_search<int32_t, greater>();
    check_search<uint32_t, less>();
    check_search<int16_t, less>();
    check_search<std::string, less>();
    CHECK(detail::vector_level_in_use.load(relaxed) == level);
  }
}

TEST_CASE("a lookup takes whatever stands for a key") {
  ca_map<std::string, int> words;
  CHECK(words.insert_bulk({{"apple", 1}, {"pear", 2}, {"plum", 3}}) == status::ok);
  CHECK(words.find("pear") == 2);
  CHECK(words.find("pear"sv) == 2);
  CHECK(words.ceiling("pf")->key == "plum");
  int sum = 0;
  CHECK(words.scan("p", std::string("q"), [&](const auto&, int value) { sum += value; }) ==
        status::ok);
  CHECK(sum == 5);

  ca_map<double, int> numbers;
  CHECK(numbers.insert(0.0, 1) == status::ok);
  CHECK(numbers.insert(-0.0, 2) == status::exists);
  CHECK(numbers.find(0) == 1);
}

TEST_CASE("a number that no key can hold is not cut short") {
  ca_map<int, int> map;
  for (int key = -500; key < 500; ++key) REQUIRE(map.insert(key, key) == status::ok);
  int count = 0;
  CHECK(map.scan(INT64_MIN, SIZE_MAX, [&](int, int) { ++count; }) == status::ok);
  CHECK(count == 1000);
  CHECK(map.find(size_t{5}) == 5);
  CHECK(map.erase((uint64_t{1} << 32) + 5) == status::not_found);
  CHECK(map.erase(2.5) == status::not_found);
  CHECK(map.ceiling(2.5)->key == 3);
}

// It has state, no default, and ties between keys that differ.
struct by_bucket {
  explicit by_bucket(int bucket_width) : width(bucket_width) {}
  bool operator()(int a, int b) const { return a / width < b / width; }
  int width;
};

struct alignas(256) bulky {
  char bytes[3000];
};

TEST_CASE("any strict weak order, and values of any size and alignment") {
  ca_map<int, bulky, by_bucket> map(by_bucket(10));
  for (int key = 0; key < 500; ++key) {
    REQUIRE(map.insert(key, {{static_cast<char>(key)}}) ==
            (key % 10 == 0 ? status::ok : status::exists));
  }
  CHECK(map.find(57)->bytes[0] == 50);
  uintptr_t address = 1;
  CHECK(map.update(57, [&](bulky& value) { address = reinterpret_cast<uintptr_t>(&value); }) ==
        status::ok);
  CHECK(address % 256 == 0);
  CHECK(map.check());
}

TEST_CASE("a set has the map's calls and stores no values") {
  memory_account memory;
  ca_set<uint64_t, less, counting_allocator> set(counting_allocator{&memory});
  for (uint64_t key = 0; key < 30'000; key += 2) REQUIRE(set.insert(key) == status::ok);
  CHECK(memory.live_bytes() < 15'000 * 11);
  CHECK(set.insert(4) == status::exists);
  CHECK((set.first() == 0U && set.last() == 29'998U && set.ceiling(5) == 6U && set.floor(5) == 4U));
  CHECK((set.next(4) == 6U && set.prev(4) == 2U && !set.prev(0)));

  size_t count = 0;
  CHECK((set.erase_range(12, 30'000, &count) == status::ok && count == 14'994));
  CHECK((set.insert_bulk({7, 8, 9}, &count) == status::ok && count == 2));
  CHECK((set.erase_bulk({1, 2}, &count) == status::ok && count == 1));
  CHECK(set.transact({4, 5}, [](auto& keys) {
    return keys.erase(4) == status::ok && keys.insert(5) == status::ok &&
           keys.insert(5) == status::exists;
  }) == status::ok);
  CHECK((set.pop_first() == 0U && set.pop_last() == 10U && set.erase(6) == status::ok));

  std::string seen;
  const auto note = [&](uint64_t key) { seen += std::to_string(key); };
  for (const status result :
       {set.for_each(note), set.for_each_reverse(note), set.scan(6, 8, note),
        set.scan_reverse(6, 8, note), set.scan_from(8, note), set.scan_reverse_from(7, note)}) {
    CHECK(result == status::ok);
  }
  CHECK(seen ==
        "5789"
        "9875"
        "78"
        "87"
        "89"
        "75");
  CHECK((set.size() == 4 && set.contains(9) && set.check() && set.stats().base_nodes == 1));
  set.clear();
  CHECK(set.empty());
}

}  // namespace
}  // namespace grain::test
