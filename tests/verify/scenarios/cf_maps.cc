// The contention-friendly maps: random calls with maintenance at every update, and lookups that are
// overtaken by a maintainer's whole passes.
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>

#include <array>

#include "tests/support/cf_policies.h"
#include "tests/verify/maps/cf_kind.h"
#include "tests/verify/scenarios/map.h"
#include "tests/verify/scenarios/surroundings.h"

namespace grain::verify {
namespace {

struct policy : test::eager_cf_policy {
  static constexpr size_t reclaim_batch = 0;
};

using tree = cf_map<uint64_t, uint64_t, less, lent_allocator, policy>;
using skip_list = cf_skip_map<uint64_t, two_words, less, lent_allocator, policy>;
using table = cf_hash_map<uint64_t, two_words, hash, lent_allocator, policy>;

// The map starts with much maintenance due: rotations and removals, a level to drop, or a table to
// grow or shrink. One thread does it while one reads the keys that stay and one changes others.
template <class Map>
class overtaking_scenario final : public scenario {
  using V = typename Map::mapped_type;
  static constexpr uint64_t stride = 8;

 public:
  overtaking_scenario() {
    const bool shrinks = choose(2) == 0;
    if (!shrinks) idle_.attach(map_);  // It never runs, so the work piles up.
    for (uint64_t key = 1; key <= keys_; ++key) expect(map_.insert(key, V(key)), status::ok);
    if (shrinks) map_.tidy();
    idle_.attach(map_);
    for (uint64_t key = 1; key <= keys_; ++key) {
      if (key % stride != 0 && (shrinks || key == churned_)) expect(map_.erase(key), status::ok);
    }
  }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    if (thread == 0) {
      if constexpr (requires { map_.reserve(0); }) {
        if (choose(4) == 0) return expect(map_.reserve(3 * keys_), status::ok);
      }
      map_.tidy();
    } else if (thread == 1) {
      require(map_.find(stays_) == V(stays_), "a lookup missed a key that stays");
      uint64_t seen = 0;
      (void)map_.for_each([&](uint64_t key, const V&) { seen += key % stride == 0 ? key : 0; });
      const uint64_t count = keys_ / stride;
      require(seen == stride * count * (count + 1) / 2, "a scan missed or repeated a key");
    } else {
      expect(map_.insert(churned_, V(1)), status::ok);
      expect(map_.insert_or_assign(churned_, V(2)), status::ok);
      require(map_.extract(churned_) == V(2), "an update was lost");
      require(!map_.contains(churned_), "an erased key came back");
      expect(map_.insert(churned_, V(3)), status::ok);
    }
  }

  void finish() override {
    require(map_.find(churned_) == V(3), "an insert was lost");
    require(map_.check() && map_.shape().items == map_.size(), "an invariant is broken");
    if constexpr (ordered_map<Map>) {
      require(
          map_.estimate_count(stays_, stays_) == 1 && map_.estimate_count(0, keys_) == map_.size(),
          "the estimate for a small map at rest is not exact");
    }
  }

 private:
  static void expect(status got, status wanted) { require(got == wanted, "a wrong status"); }

  const uint64_t keys_ = stride * (1 + choose(3)) + 1;
  const uint64_t stays_ = stride * (1 + choose(unsigned(keys_ / stride)));
  const uint64_t churned_ = stays_ - 1 + 2 * uint64_t{choose(2)};
  simulated_surroundings around_;
  cf_maintainer idle_;
  Map map_{lent_allocator{&around_}};
};

// A maintainer serves a map that is filled, moved and destroyed under it. A lost wake-up is a
// deadlock.
class maintainer_scenario final : public scenario {
 public:
  [[nodiscard]] int threads() const override { return 2; }

  void run(int thread) override {
    if (thread == 0) return maintainer_.run();
    auto* map = ::new (allocate(sizeof(table), alignof(table))) table(lent_allocator{&around_});
    maintainer_.attach(*map);
    for (uint64_t key = 0; key < 3; ++key) (void)map->insert(key, two_words(key));
    if (choose(2) == 0) {
      table other(std::move(*map));
      *map = std::move(other);
      require(map->size() == 3 && map->check(), "a move lost items");
    }
    if (stops_first_) maintainer_.stop();
    map->~table();
    deallocate(map, sizeof(table));
    if (!stops_first_) maintainer_.stop();
  }

 private:
  const bool stops_first_ = choose(2) == 0;
  simulated_surroundings around_;
  cf_maintainer maintainer_;
};

constexpr plan random_calls{.model = 2'000, .random = 10'000, .programs = 20, .bound = 1};
constexpr plan overtaking{.model = 300, .random = 24'000};

const std::array added{
    add_map("cf_map", cf_kind_of<tree>(), random_calls),
    add_map("cf_skip_map", cf_kind_of<skip_list>(true), random_calls),
    add_map("cf_hash_map", cf_kind_of<table>(), random_calls),
    add<overtaking_scenario<tree>>("cf_map_overtaken", overtaking),
    add<overtaking_scenario<skip_list>>("cf_skip_map_overtaken", {.model = 300, .random = 16'000}),
    add<overtaking_scenario<table>>("cf_hash_map_overtaken",
                                    {.model = 300, .random = 2'000, .freezes = 4}),
    add<maintainer_scenario>("cf_maintainer", {.model = 2'000, .random = 5'000}),
};

}  // namespace
}  // namespace grain::verify
