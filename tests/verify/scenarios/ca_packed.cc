// ca_map with packed leaves, whose format must change in every way while other threads run,
// and which insert_bulk builds whole.
#include <grain/trees/ca_map.h>

#include <array>
#include <bit>

#include "tests/support/ca_policies.h"
#include "tests/verify/maps/kind_of.h"
#include "tests/verify/scenarios/map.h"
#include "tests/verify/scenarios/surroundings.h"

namespace grain::verify {
namespace {

// By the old format, and then by the new one.
goal changes[] = {
    {"16-bit lanes become 32-bit"}, {"16-bit lanes become 64-bit"}, {"32-bit lanes become 16-bit"},
    {"32-bit lanes become 64-bit"}, {"64-bit lanes become 16-bit"}, {"64-bit lanes become 32-bit"},
};

goal run_steps[] = {{"a sorted run fills a leaf"}, {"a sorted run divides a leaf"}};

// The B+tree, which counts the inserts that change the format of a leaf with items in it, and the
// steps of sorted runs.
struct watched_container : btree_container<4> {
  template <class Context>
  struct type : btree_container<4>::type<Context> {
    using btree = btree_container<4>::type<Context>;

    [[nodiscard]] bool insert(Context& context, const typename btree::position& at,
                              const uint64_t& key, const uint64_t& value) noexcept {
      if (at.node == nullptr || at.node->size() == 0) return btree::insert(context, at, key, value);
      const auto format = [&] { return std::countr_zero(at.node->key(0).lane_bits / 16); };
      const int before = format();
      const bool inserted = btree::insert(context, at, key, value);
      const int after = format();
      if (after != before) reach(changes[2 * before + after - (after > before ? 1 : 0)]);
      return inserted;
    }

    template <class Items>
    [[nodiscard]] size_t insert_sorted_run(Context& context, const typename btree::position& at,
                                           const Items& items) noexcept {
      const size_t taken = btree::insert_sorted_run(context, at, items);
      if (taken != 0) reach(run_steps[taken == 1 ? 1 : 0]);
      return taken;
    }
  };
};

using map =
    ca_map<uint64_t, uint64_t, less, lent_allocator, test::with_container<watched_container>>;

// Two threads each insert a sorted run among older keys, perhaps short of memory. A third must see
// all of a run or none of it, and the older keys throughout.
class sorted_runs final : public scenario {
 public:
  sorted_runs() {
    for (uint64_t key = 0; key < keys; ++key) {
      is_old_[key] = choose(sparseness_) == 0;
      if (is_old_[key]) require(map_.insert(key, old_value) == status::ok, "an insert failed");
    }
    if (choose(3) == 0) around_.fail_one_in = 2 + choose(6);
  }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    if (thread == 2) return look();
    std::array<map::entry, length> items{};
    for (uint64_t i = 0; i < length; ++i) items[i] = {thread * length + i, new_value};
    succeeded_[thread] = map_.insert_bulk(items) == status::ok;
  }

  void finish() override {
    around_.fail_one_in = 0;
    require(map_.check(), "the map's invariants do not hold");
    for (uint64_t key = 0; key < keys; ++key) {
      const uint64_t expected = is_old_[key] ? old_value : succeeded_[key / length] ? new_value : 0;
      require(map_.find(key).value_or(0) == expected, "a key has the wrong value at the end");
    }
  }

 private:
  static constexpr uint64_t length = 24;
  static constexpr uint64_t keys = 2 * length;
  static constexpr uint64_t old_value = 1;
  static constexpr uint64_t new_value = 2;

  void look() {
    std::array<bool, 2> seen{};
    for (int n = 0; n < 6; ++n) {
      const uint64_t key = choose(keys);
      const uint64_t value = map_.find(key).value_or(0);
      if (is_old_[key]) {
        require(value == old_value, "an older key was lost or changed");
      } else {
        require(value == new_value || (value == 0 && !seen[key / length]), "a run is seen in part");
        if (value != 0) seen[key / length] = true;
      }
    }
  }

  simulated_surroundings around_;
  map map_{lent_allocator{&around_}};
  const unsigned sparseness_ = 3 + choose(12);
  std::array<bool, keys> is_old_{};
  std::array<bool, 2> succeeded_{};
};

using one_base = ca_map<uint64_t, uint64_t, less, lent_allocator,
                        test::without_adaptation<test::with_container<btree_container<4>>>>;

// Keys ascend, so inserts go straight to the last leaf. One thread erases that leaf's keys, which
// merges it away, while another adds greater ones.
class growing_end final : public scenario {
 public:
  growing_end() {
    for (uint64_t key = 0; key < held_; ++key) (void)map_.insert(key, key);
  }

  [[nodiscard]] int threads() const override { return 2; }

  void run(int thread) override {
    for (uint64_t n = 0; n < (thread == 0 ? erases : inserts); ++n) {
      const status result = thread == 0 ? map_.erase(held_ - 1 - n) : map_.insert(held_ + n, n);
      require(result == status::ok, "a change at the end of the map was refused");
    }
  }

  void finish() override {
    require(map_.check() && map_.size() == held_ - erases + inserts,
            "the map's invariants do not hold");
    for (uint64_t n = 0; n < inserts; ++n) require(map_.find(held_ + n) == n, "an insert was lost");
  }

 private:
  static constexpr uint64_t erases = 8;
  static constexpr uint64_t inserts = 2;

  const uint64_t held_ = 40 + choose(24);  // So many that the merge stays below the root.
  simulated_surroundings around_;
  one_base map_{lent_allocator{&around_}};
};

// One thread erases a range of a tall tree, or all of it, while another looks keys up. That one may
// be inside a subtree that is unlinked.
class tall_ranges final : public scenario {
 public:
  static inline goal goals[] = {{"the items go between two lookups of them"}};

  tall_ranges() {
    for (uint64_t key = 0; key < keys; ++key) (void)map_.insert(key, key);
  }

  [[nodiscard]] int threads() const override { return 2; }

  void run(int thread) override {
    if (thread == 0) return clears_ ? map_.clear() : (void)map_.erase_range(lo_, hi_);
    bool has_gone = false;
    bool has_seen_one = false;
    for (int n = 0; n < 4; ++n) {
      const uint64_t key = choose(keys);
      const optional<uint64_t> found = map_.find(key);
      require(found ? *found == key && !(has_gone && goes(key)) : goes(key), "a lookup is wrong");
      if (!found && !has_gone && has_seen_one) reach(goals[0]);
      has_gone = has_gone || !found;
      has_seen_one = has_seen_one || (found && goes(key));
    }
  }

  void finish() override {
    require(map_.check(), "the map's invariants do not hold");
    for (uint64_t key = 0; key < keys; ++key) {
      require(map_.contains(key) != goes(key), "the wrong keys were erased");
    }
  }

 private:
  static constexpr unsigned keys = 90;

  [[nodiscard]] bool goes(uint64_t key) const { return clears_ || (key >= lo_ && key <= hi_); }

  const bool clears_ = choose(4) == 0;
  const uint64_t lo_ = choose(keys / 2);
  const uint64_t hi_ = lo_ + choose(keys);
  simulated_surroundings around_;
  one_base map_{lent_allocator{&around_}};
};

const bool added[] = {
    add<tall_ranges>("ca_tall_ranges", {.model = 200, .random = 400, .goals = tall_ranges::goals}),
    add<growing_end>("ca_growing_end", {.model = 300, .random = 600}),
    add_map("ca_packed", kind_of<map, plain_verbs | set_of({verb::find_many})>(),
            {.model = 5000, .random = 6000, .goals = changes}),
    add<sorted_runs>("ca_sorted_runs", {.model = 300, .random = 600, .goals = run_steps}),
};

}  // namespace
}  // namespace grain::verify
