#include <doctest/doctest.h>
#include <grain/trees/lfca_map.h>
#include <grain/trees/lfca_set.h>

#include <map>
#include <random>
#include <string>
#include <vector>

#include "tests/support/counting_allocator.h"
#include "tests/support/lfca_policies.h"
#include "tests/support/panics.h"
#include "tests/support/threads.h"

namespace grain::test {
namespace {

using text_map = lfca_map<std::string, std::string, less, counting_allocator,
                          tall_lfca_policy<persistent_btree_container<4>>>;
using number_map = lfca_map<int, int, less, counting_allocator>;

// Some are too long for a node, and so lie in boxes.
std::string text_of(size_t n) { return std::to_string(n) + std::string(n % 5 * 70, '-'); }

struct modelled_map {
  void change(std::mt19937& random) {
    const std::string key = text_of(random() % 300);
    if (random() % 3 == 0) {
      REQUIRE((map.erase(key) == status::ok) == (model.erase(key) == 1));
    } else {
      REQUIRE(map.insert_or_assign(key, model[key] = text_of(random())) == status::ok);
    }
  }

  [[nodiscard]] bool agrees() const {
    std::map<std::string, std::string> seen;
    (void)map.for_each(
        [&](const std::string& key, const std::string& value) { seen[key] = value; });
    return seen == model && map.size() == model.size() && map.check();
  }

  text_map map;
  std::map<std::string, std::string> model;
};

TEST_CASE("a family of clones change, clear and end apart") {
  memory_account account;
  std::mt19937 random(1);
  {
    std::vector<modelled_map> family;
    family.push_back({text_map(counting_allocator{&account}), {}});
    for (int round = 0; round < 300; ++round) {
      modelled_map& one = family[random() % family.size()];
      for (unsigned n = random() % 60; n != 0; --n) one.change(random);
      REQUIRE(one.agrees());
      if (random() % 30 == 0) {
        one.map.clear();
        one.model.clear();
      } else if (family.size() > random() % 10 + 1) {
        one = std::move(family.back());
        family.pop_back();
      } else {
        family.push_back({*one.map.clone(), one.model});
      }
    }
    for (const modelled_map& one : family) CHECK(one.agrees());
  }
  CHECK(account.live_bytes() == 0);
}

TEST_CASE("a clone shares the nodes, and its end frees what was kept for it") {
  constexpr int count = 50'000;
  memory_account account;
  number_map map(counting_allocator{&account});
  for (int n = 0; n < count; ++n) REQUIRE(map.insert(n, 1) == status::ok);
  map.reclaim();
  const size_t alone = account.live_bytes();
  {
    const optional<number_map> copy = map.clone();
    CHECK(account.live_bytes() < alone + alone / 10);
    for (int n = 0; n < count; n += 5) REQUIRE(map.insert_or_assign(n, 2) == status::ok);
    CHECK(account.live_bytes() > alone + alone / 2);
    CHECK(copy->size() == count);
    CHECK(copy->find(5) == 1);
  }
  map.reclaim();
  CHECK(account.live_bytes() < alone + alone / 10);
}

TEST_CASE("a clone that lacks memory at any step leaves nothing behind") {
  memory_account account;
  std::mt19937 random(2);
  {
    modelled_map source{text_map(counting_allocator{&account}), {}};
    for (int n = 0; n < 300; ++n) source.change(random);
    REQUIRE(source.map.stats().base_nodes > 2);
    for (int allowed = 0;; ++allowed) {
      account.allow(allowed);
      optional<text_map> copy = source.map.clone();
      account.allow_all();
      REQUIRE(source.agrees());
      if (!copy) continue;
      CHECK(allowed > 2);
      CHECK(modelled_map{std::move(*copy), source.model}.agrees());
      break;
    }
  }
  CHECK(account.live_bytes() == 0);
}

TEST_CASE("clones that are taken beside a writer each show one moment") {
  constexpr int count = 200;
  memory_account account;
  number_map map(counting_allocator{&account});
  for (int n = 0; n < count; ++n) REQUIRE(map.insert(n, 0) == status::ok);
  int torn = 0;
  run_threads(2, [&](int thread) {
    for (int round = 1; round <= 100; ++round) {
      if (thread == 0) {
        for (int n = 0; n < count; ++n) (void)map.insert_or_assign(n, round);
        continue;
      }
      number_map copy = *map.clone();
      const int newest = *copy.find(0);
      for (int n = 0, before = newest; n < count; ++n) {
        const int value = *copy.extract(n);
        torn += value > before || value < newest - 1 ? 1 : 0;
        before = value;
      }
    }
  });
  CHECK(torn == 0);
  CHECK(map.size() == count);
}

TEST_CASE("a pop whose memory has gone to a clone's clone panics, and does not hang") {
  CHECK(panics_with("out of memory", [] {
    memory_account account;
    number_map map(counting_allocator{&account});
    for (int n = 0; n < 3; ++n) (void)map.insert(n, n);
    map.reclaim();
    const optional<number_map> second = map.clone()->clone();
    account.allow(0);
    while (map.pop_first()) {
    }
  }));
}

TEST_CASE("a set has clones too, even when it is empty") {
  lfca_set<int> set;
  CHECK(set.clone()->empty());
  REQUIRE(set.insert(1) == status::ok);
  lfca_set<int> copy = *set.clone();
  CHECK(copy.erase(1) == status::ok);
  CHECK(set.contains(1));
}

TEST_CASE("a map cannot be moved from under its snapshot") {
  memory_account account;
  number_map map(counting_allocator{&account});
  REQUIRE(map.insert(1, 1) == status::ok);
  const auto view = map.snapshot();
  CHECK(panics_with("while a snapshot", [&] { const number_map other(std::move(map)); }));
}

}  // namespace
}  // namespace grain::test
