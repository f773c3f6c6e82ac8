// The key sets have the shapes that docs/benchmark.md gives them.
#include "bench/workload/key_set.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <set>
#include <string>

#include "bench/support/error.h"
#include "bench/workload/key_list.h"
#include "bench/workload/keys.h"

namespace grain::bench {
namespace {

constexpr uint64_t count = 20'000;

template <class Key>
std::vector<Key> generated(key_set set, uint64_t size = count) {
  const key_list list = generate_keys(set, size);
  REQUIRE(list.index() == static_cast<size_t>(kind_of(set)));
  const auto& keys = std::get<std::vector<Key>>(list);
  CHECK(keys.size() == size);
  CHECK(std::adjacent_find(keys.begin(), keys.end(), std::greater_equal()) == keys.end());
  return keys;
}

double share(const auto& keys, const auto& holds) {
  return static_cast<double>(std::count_if(keys.begin(), keys.end(), holds)) /
         static_cast<double>(keys.size());
}

bool only_digits(const std::string& text) {
  return text.find_first_not_of("0123456789") == std::string::npos;
}

TEST_CASE("key sets by name") {
  for (const char* name : {"integers", "hash", "big", "pair", "double", "words", "ycsb", "urls"}) {
    CHECK(to_string(parse_key_set(name)) == name);
  }
  CHECK(size_of(key_set::big) == 10 * size_of(key_set::hash));
  for (const char* name : {"", "url", "file"}) CHECK_THROWS_AS(parse_key_set(name), error);
  CHECK_THROWS_AS(generate_keys(key_set::words, 1), error);
}

TEST_CASE("a key set is the same on every call, and may have one key") {
  for (const key_set set :
       {key_set::hash, key_set::pair, key_set::doubles, key_set::ycsb, key_set::urls}) {
    const bool same = generate_keys(set, 100) == generate_keys(set, 100);
    CHECK(same);
  }
  CHECK(generated<std::string>(key_set::urls, 1)[0].starts_with("https://"));
}

TEST_CASE("hashes use every bit, and are not evenly spaced") {
  const auto keys = generated<uint64_t>(key_set::hash);
  for (int bit = 0; bit < 64; ++bit) {
    CHECK(std::abs(share(keys, [bit](uint64_t key) { return (key >> bit & 1) != 0; }) - 0.5) <
          0.02);
  }
  // The gaps between random points are exponential: 1/e^2 of them are over twice the mean.
  std::vector<uint64_t> gaps;
  for (size_t i = 1; i < count; ++i) gaps.push_back(keys[i] - keys[i - 1]);
  const double wide = share(gaps, [](uint64_t gap) { return gap > UINT64_MAX / count * 2; });
  CHECK(std::abs(wide - 0.135) < 0.01);
}

TEST_CASE("pairs have a thousand tenants and wide ids") {
  const auto keys = generated<pair_key>(key_set::pair);
  std::set<uint64_t> tenants;
  for (const pair_key& key : keys) tenants.insert(key.first);
  CHECK(tenants.size() == 1000);
  CHECK(std::abs(share(keys, [](pair_key key) { return key.second >> 63 != 0; }) - 0.5) < 0.02);
}

TEST_CASE("doubles have both signs and fractions") {
  const auto keys = generated<double>(key_set::doubles);
  CHECK(std::abs(share(keys, [](double key) { return key < 0; }) - 0.5) < 0.02);
  CHECK(share(keys, [](double key) { return key == std::floor(key); }) < 0.01);
}

TEST_CASE("YCSB's strings are 'user' and the 19 digits of a 63-bit number") {
  const auto keys = generated<std::string>(key_set::ycsb);
  CHECK(share(keys, [](const std::string& key) {
          return key.size() == 23 && key.starts_with("user") && only_digits(key.substr(4));
        }) == 1);
  CHECK(keys.back() <= "user" + std::to_string(INT64_MAX));
  CHECK(std::stod(keys[count / 2].substr(4)) == doctest::Approx(0x1p62).epsilon(0.03));
  for (size_t place = 5; place < 23; ++place) {
    const double sevens =
        share(keys, [place](const std::string& key) { return key[place] == '7'; });
    CHECK(std::abs(sevens - 0.1) < 0.015);
  }
}

TEST_CASE("YCSB's mixes spell the keys of the set ycsb") {
  std::vector<uint64_t> numbers = ycsb_keys(100);
  std::sort(numbers.begin(), numbers.end());
  const word_list keys = generated<std::string>(key_set::ycsb, 100);
  const listed_keys<std::string> unlisted;
  std::string buffer = "what was here before is longer than a key";
  for (size_t i = 0; i < keys.size(); ++i) {
    CHECK(unlisted.spell(numbers[i], buffer) == keys[i]);
    CHECK((std::stoull(keys[i].substr(4)) >> 23) == numbers[i]);
  }
}

TEST_CASE("URLs have one host, 12 sections and 400 skewed directories") {
  const auto keys = generated<std::string>(key_set::urls, 3 * count);  // to reach the smallest
  const std::string host = "https://www.example.com/";
  CHECK(share(keys, [&](const std::string& key) {
          return key.starts_with(host) && key.size() >= 40 && key.size() <= 80;
        }) == 1);
  std::set<std::string> sections;
  std::map<std::string, uint64_t> directories;
  word_list tails;
  for (const std::string& key : keys) {
    sections.insert(key.substr(0, key.find('/', host.size())));
    ++directories[key.substr(0, key.rfind('/'))];
    tails.push_back(key.substr(key.rfind('/') + 1));
  }
  CHECK(sections.size() == 12);
  CHECK(directories.size() == 400);
  uint64_t largest = 0;
  for (const auto& [name, size] : directories) largest = std::max(largest, size);
  CHECK(largest == doctest::Approx(3 * count / 6.57).epsilon(0.1));  // the 400th harmonic number
  CHECK(std::abs(share(tails, only_digits) - 0.5) < 0.02);
}

}  // namespace
}  // namespace grain::bench
