// The lock-free skip list: random calls with maintenance at every update, also while a thread is
// stopped for good.
#include <grain/trees/cf_skip_map.h>

#include <array>

#include "tests/support/cf_policies.h"
#include "tests/verify/maps/cf_kind.h"
#include "tests/verify/scenarios/map.h"
#include "tests/verify/scenarios/surroundings.h"

namespace grain::verify {
namespace {

struct policy : test::eager_lock_free_cf_policy {
  static constexpr size_t reclaim_batch = 0;
};

using skip_list = cf_skip_map<uint64_t, two_words, less, lent_allocator, policy>;

map_kind never_waiting() {
  map_kind kind = cf_kind_of<skip_list>();
  kind.verbs &= ~set_of({verb::check});  // It waits for maintenance.
  return kind;
}

// Thread 0 removes a run of dead nodes, while the others insert between them, and perhaps on them.
// One goes on past the end, until its spot is much too long.
class removal_scenario final : public scenario {
 public:
  removal_scenario() {
    idle_.attach(map_);  // It never runs, so the dead nodes stay.
    for (uint64_t key = 0; key < mixed; key += 2) expect(map_.insert(key, two_words(0)));
    map_.tidy();
    for (uint64_t key = 0; key < mixed; key += 2) expect(map_.erase(key));
  }

  [[nodiscard]] int threads() const override { return revives_ ? 3 : 2; }

  void run(int thread) override {
    if (thread == 0) return map_.tidy();
    for (uint64_t key = 0; key < keys; ++key) {
      if (is_dead(key) != (thread == 2)) continue;
      expect(choose(2) == 0 ? map_.emplace(key, key) : map_.insert(key, two_words(key)));
    }
  }

  void finish() override {
    finish_frozen();
    require(map_.check() && map_.shape().items == map_.size(), "an invariant is broken");
  }

  void finish_frozen() override {
    uint64_t left = keys;
    (void)map_.for_each_reverse([&](uint64_t key, const two_words& value) {
      require(key == --left && value == two_words(key), "an insert was lost");
      if (!revives_ && left != 0 && is_dead(left - 1)) --left;
    });
    require(left == 0, "an insert was lost");
  }

 private:
  static constexpr uint64_t mixed = 6;
  static constexpr uint64_t keys = 16;

  static bool is_dead(uint64_t key) { return key < mixed && key % 2 == 0; }
  static void expect(status got) { require(got == status::ok, "a wrong status"); }

  const bool revives_ = choose(2) == 0;
  simulated_surroundings around_;
  cf_maintainer idle_;
  skip_list map_{lent_allocator{&around_}};
};

const std::array added{
    add_map("cf_lock_free", never_waiting(),
            {.model = 2'000, .random = 6'000, .programs = 10, .bound = 1, .freezes = 30}),
    add<removal_scenario>("cf_lock_free_removal", {.model = 1'000, .random = 3'000, .freezes = 16}),
};

}  // namespace
}  // namespace grain::verify
