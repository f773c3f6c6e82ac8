// lfca_map with B+trees.
#include "tests/verify/maps/lfca_map.h"

#include "tests/verify/scenarios/map.h"

namespace grain::verify {
namespace {

const bool added =
    add_map("lfca_map", lfca_kind<tracked, uint64_t, lively_lfca_policy, plain_verbs>(),
            {.model = 2'000, .random = 10'000, .programs = 20, .bound = 1, .freezes = 40});

// Two writers each change a few keys in ascending order, while thread 0 scans. Of each writer's
// changes it must see the first so many. Random calls seldom line up like that.
class staircase final : public scenario, surroundings {
 public:
  staircase() {
    for (unsigned n = 0; n < keys_; ++n) (void)map_.insert(tracked(n * 7 % keys_), before);
    for (unsigned key = 0; key < keys_; ++key) writer_of_[key] = int(choose(keys_ / 3 + 1));
  }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    if (thread == 0) return scan();
    for (unsigned key = 0; key < keys_; ++key) {
      if (writer_of_[key] == thread) (void)map_.insert_or_assign(tracked(key), after);
    }
  }

 private:
  static constexpr uint64_t before = 1;
  static constexpr uint64_t after = 2;
  static constexpr unsigned most_keys = 16;

  void scan() {
    uint64_t seen[most_keys] = {};
    const auto note = [&](const tracked& key, uint64_t value) { seen[uint64_t(key)] = value; };
    require(map_.scan(tracked(0), tracked(keys_), note) == status::ok, "the scan failed");
    bool missed[most_keys] = {};
    for (unsigned key = 0; key < keys_; ++key) {
      require(seen[key] == before || (seen[key] == after && !missed[writer_of_[key]]),
              "the scan saw a change, but not an earlier one");
      if (seen[key] == before) missed[writer_of_[key]] = true;
    }
  }

  void* allocate(size_t size, size_t align) noexcept override {
    return verify::allocate(size, align);
  }
  void deallocate(void* block, size_t size, size_t) noexcept override {
    verify::deallocate(block, size);
  }
  void delay() noexcept override {}

  const unsigned keys_ = 4 * (1 + choose(most_keys / 4));
  int writer_of_[most_keys] = {};
  lfca_map<tracked, uint64_t, less, lent_allocator, lively_lfca_policy> map_{lent_allocator{this}};
};

// The map as it comes, on the slab allocator. The others must finish wherever thread 0 stops.
class on_slab final : public scenario {
 public:
  on_slab() { the_machine.cpus = the_machine.nodes = 1; }  // So that they need the same locks.

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    const auto first = uint64_t(thread) * keys_each;
    for (uint64_t key = first; key < first + keys_each; ++key) {
      require(map_->insert(key, key) == status::ok, "an insert failed");
    }
    require(map_->erase(first) == status::ok, "an insert was lost");
    map_->reclaim();
  }

  void finish_frozen() override {
    require(map_->find(2 * keys_each + 1) == 2 * keys_each + 1, "an insert was lost");
  }

  void finish() override {
    require(map_->size() == 3 * (keys_each - 1), "an update was lost");
    map_.reset();
    slab_allocator::trim();
    require(slab_allocator::stats().in_use == 0, "the slab heap lost a block");
  }

 private:
  static constexpr uint64_t keys_each = 3;

  optional<lfca_map<uint64_t, uint64_t>> map_{lfca_map<uint64_t, uint64_t>()};
};

const bool on_slab_added =
    add<on_slab>("lfca_on_slab", {.model = 100, .random = 300, .freezes = 3});

const bool staircase_added = add<staircase>("lfca_staircase", {.random = 30'000});

}  // namespace
}  // namespace grain::verify
