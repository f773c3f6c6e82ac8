// Keys that are searched by their order-preserving bytes: numbers, compounds, and the user's own.
#include <grain/trees/ca_map.h>
#include <grain/trees/key_writer.h>
#include <grain/trees/lfca_map.h>

#include <array>
#include <cmath>
#include <deque>
#include <limits>
#include <tuple>

#include "tests/support/ca_policies.h"
#include "tests/support/lfca_policies.h"
#include "tests/support/panics.h"
#include "tests/trees/keys/against_std_map.h"
#include "tests/trees/keys/hard_strings.h"

namespace grain::test {
namespace {

template <class K, class Compare = less>
using ca = ca_map<K, uint64_t, Compare, counting_allocator, restless_wide_policy>;
template <class K, class Compare = less>
using lfca = lfca_map<K, uint64_t, Compare, counting_allocator, restless_lfca_policy<>>;

template <class Make>
auto keys_from(size_t count, Make make) {
  std::mt19937_64 random(7);
  std::vector<decltype(make(random))> keys;
  while (keys.size() < count) keys.push_back(make(random));
  return keys;
}

// Small numbers of both signs, the extremes, and any others.
int64_t any_integer(std::mt19937_64& random) {
  const auto small = static_cast<int64_t>(random() % 7);
  const int64_t choices[] = {small - 3, INT64_MIN + small, INT64_MAX - small,
                             static_cast<int64_t>(random())};
  return choices[random() % 4];
}

double any_double(std::mt19937_64& random) {
  using limits = std::numeric_limits<double>;
  const double choices[] = {
      0.0, limits::denorm_min(), limits::max(), limits::infinity(),
      std::ldexp(static_cast<double>(random() % 999), int(random() % 99) - 50)};
  return choices[std::min<size_t>(random() % 20, 4)] * (random() % 2 == 0 ? 1 : -1);
}

// Both ways in which a key's bytes are made must order keys as `<` does.
template <class K>
void check_encoding(const std::vector<K>& keys) {
  const auto bytes_of = [](const K& key) {
    const detail::encoded_key made([&](key_writer& out) { out.add(key); });
    return std::string(reinterpret_cast<const char*>(made.bytes), made.size);
  };
  for (const K& a : keys) {
    for (const K& b : keys) {
      bool agrees = (bytes_of(a) < bytes_of(b)) == (a < b);
      if constexpr (detail::encoding_of<K>.size <= 16) {
        agrees = agrees && (detail::prefix_of_fixed(a) < detail::prefix_of_fixed(b)) == (a < b);
      }
      if (!agrees) FAIL("keys ", &a - keys.data(), " and ", &b - keys.data());
    }
  }
}

enum class colour : int8_t {};

TEST_CASE("each type's bytes are in the order of its keys") {
  check_encoding(keys_from(100, any_double));
  check_encoding(keys_from(100, [](auto& random) {
    return static_cast<float>(std::clamp(any_double(random), -1e38, 1e38));
  }));
  check_encoding(keys_from(100, [](auto& random) { return static_cast<colour>(random()); }));
  check_encoding(keys_from(100, [](auto& random) {
    return std::tuple(random() % 2 == 0, static_cast<int16_t>(random() % 3 - 1),
                      any_integer(random), static_cast<char>(random()));
  }));
  check_encoding(keys_from(100, [](auto& random) {
    std::array<uint8_t, 16> id{};
    id[random() % 16] = static_cast<uint8_t>(random());
    return id;
  }));
  const auto texts = hard_strings(0, 12);
  check_encoding(keys_from(100, [&](auto& random) {
    return std::tuple(texts[random() % 12], texts[random() % 12], any_double(random));
  }));
#ifdef __SIZEOF_INT128__
  check_encoding(keys_from(100, [](auto& random) {
    return detail::int128{any_integer(random)} * (random() % 2 == 0 ? 1 : INT64_MAX);
  }));
#endif
}

enum class rank { low, high };
bool operator<(rank a, rank b) { return static_cast<int>(a) > static_cast<int>(b); }

enum class tide { ebb, flood };
bool operator>(tide a, tide b) { return static_cast<int>(a) < static_cast<int>(b); }

TEST_CASE("an enumeration keeps an order of its own") {
  static_assert(detail::key_order<colour, less>::prefixed);
  static_assert(!detail::key_order<std::pair<rank, int>, less>::prefixed);
  ca_map<rank, int> map;
  REQUIRE(map.insert_bulk({{rank::low, 0}, {rank::high, 1}}) == status::ok);
  CHECK(map.first()->value == 1);
  ca_map<tide, int, std::greater<>> tides;
  REQUIRE(tides.insert_bulk({{tide::ebb, 0}, {tide::flood, 1}}) == status::ok);
  CHECK(tides.first()->value == 0);
}

TEST_CASE("doubles") {
  check_against_std_map<ca<double, greater>>(keys_from(2000, any_double), 12'000);
}

TEST_CASE("pairs") {
  const auto keys = keys_from(2000, [](auto& random) {
    return std::pair(static_cast<uint32_t>(random() % 5), any_integer(random));
  });
  check_against_std_map<ca<std::pair<uint32_t, int64_t>>>(keys, 12'000);
}

TEST_CASE("tuples with strings") {
  const auto texts = hard_strings(hard_string_kinds - 1, 100);
  const auto keys = keys_from(500, [&](auto& random) {
    return std::tuple(texts[random() % texts.size()], static_cast<int>(random() % 9) - 4);
  });
  check_against_std_map<lfca<std::tuple<std::string, int>, greater>>(keys, 6000);
}

// As in a memtable: the newest record of a name comes first.
struct record {
  std::string name;
  uint64_t sequence;
};

// Its bytes are only the start of the name, so the comparator breaks many ties.
struct record_order {
  using is_transparent = void;

  bool operator()(const record* a, const record* b) const {
    ++*calls;
    return std::tie(a->name, b->sequence) < std::tie(b->name, a->sequence);
  }
  bool operator()(const record* a, const record& b) const { return (*this)(a, &b); }
  bool operator()(const record& a, const record* b) const { return (*this)(&a, b); }

  void key_bytes(const record* key, key_writer& out) const {
    out.add_bytes(std::string_view(key->name).substr(0, telling));
  }

  size_t telling;
  size_t* calls;
};

TEST_CASE("pointers to records, under a comparator with state") {
  std::deque<record> arena;
  const auto names = hard_strings(1, 400);
  const auto keys = keys_from(2000, [&](auto& random) -> const record* {
    return &arena.emplace_back(record{names[random() % names.size()], random()});
  });
  size_t calls = 0;
  for (const size_t telling : {0, 20, 1000}) {
    check_against_std_map<ca<const record*, record_order>>(keys, 8000, {telling, &calls});
  }

  memory_account memory;
  ca<const record*, record_order> map({20, &calls}, {&memory});
  for (size_t i = 0; i < keys.size(); i += 2) REQUIRE(map.insert(keys[i], i) == status::ok);
  for (size_t i = 0; i < keys.size(); ++i) {
    REQUIRE(map.contains(*keys[i]) == (i % 2 == 0));  // A type that has no bytes.
  }
}

struct version {
  void key_bytes(key_writer& out) const {
    out.add(name);
    if (is_honest) {
      out.add_descending(number);
    } else {
      out.add(number);
    }
  }
  static constexpr bool key_bytes_are_whole = true;

  friend bool operator<(const version& a, const version& b) {
    return std::tie(a.name, b.number) < std::tie(b.name, a.number);
  }

  std::string name;
  int number;
  bool is_honest = true;
};

TEST_CASE("a key type that gives its own bytes") {
  const auto names = hard_strings(hard_string_kinds - 1, 100);
  const auto keys = keys_from(1000, [&](auto& random) {
    return version{names[random() % names.size()], static_cast<int>(random() % 30) - 9};
  });
  check_against_std_map<ca<version>>(keys, 8000);
  if constexpr (detail::debug) {
    CHECK(panics_with("key_bytes() orders two keys otherwise", [] {
      memory_account memory;
      ca<version> map(counting_allocator{&memory});
      for (const int number : {1, 2}) (void)map.insert({"a", number, false}, 0);
    }));
  }
}

}  // namespace
}  // namespace grain::test
