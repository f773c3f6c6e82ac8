// Threads that maintain one contention-friendly map at once. It starts divided into regions, and
// each thread changes keys of its own, takes steps of passes, and sometimes locks the whole.
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>

#include <array>
#include <utility>

#include "tests/support/cf_policies.h"
#include "tests/verify/scenarios/surroundings.h"

namespace grain::verify {
namespace {

class listener {
 public:
  virtual void on_comparison() = 0;

 protected:
  ~listener() = default;
};

struct overheard_less {
  bool operator()(unsigned a, unsigned b) const {
    if (*once != nullptr) std::exchange(*once, nullptr)->on_comparison();
    return a < b;
  }

  listener** once;
};

struct policy : test::eager_cf_policy {
  static constexpr size_t reclaim_batch = 0;
};

struct lock_free_policy : policy {
  static constexpr bool lock_free = true;
};

template <template <class, class, class, class, class> class Map, class Policy>
class divided_scenario final : public scenario, listener {
 public:
  divided_scenario() {
    for (unsigned key = 0; key < keys_; key += stride) insert(key);
    for (unsigned key = keys_; key < keys_ + dead_tail; ++key) insert(key);
    map_.tidy();
    idle_.attach(map_);  // It never runs, so the threads' updates leave passes to maintain().
    for (unsigned key = keys_; key < keys_ + dead_tail; ++key) erase(key);
    for (unsigned n = choose(keys_ / stride); n != 0; --n) erase(stride * choose(keys_ / stride));
    listener_ = this;
    require(map_.check(), "an invariant is broken");
    if (choose(2) == 0) idle_.detach(map_);
  }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    const auto own_key = [&] { return 3 * choose(keys_ / 3) + unsigned(thread); };
    for (int turn = 0; turn < 3; ++turn) {
      const unsigned what = choose(8);
      if (what < 5) {
        for (unsigned key = own_key(), n = 0; n < 3 && key < keys_; key += 3, ++n) {
          what < 3 ? insert(key) : erase(key);
        }
      } else if (what == 5) {
        for (int n = 0; n < 3; ++n) (void)map_.maintain(1 + choose(4));
      } else if (what == 6 || (Policy::lock_free && thread != 0)) {
        scan(thread);
      } else {
        require(map_.check(), "an invariant is broken");
      }
    }
  }

  void finish() override {
    for (int stretches = 0; map_.maintain(4); ++stretches) {
      require(stretches < 1000, "a pass does not end");
    }
    for (int thread = 0; thread < threads(); ++thread) scan(thread);
    require(map_.check() && map_.shape().items == map_.size(), "an invariant is broken");
  }

  void finish_frozen() override {
    for (int thread = 1; thread < threads(); ++thread) scan(thread);
  }

 private:
  static constexpr unsigned stride = 4;
  static constexpr unsigned most_keys = 72;
  static constexpr unsigned dead_tail = 6;

  // This is under check()'s lock, so the scan's repair of the dead tail meets that. The map is
  // divided from then on.
  void on_comparison() override { (void)map_.last(); }

  void insert(unsigned key) {
    const status wanted = std::exchange(present_[key], true) ? status::exists : status::ok;
    require(map_.insert(key, key) == wanted, "an insert had the wrong result");
  }

  void erase(unsigned key) {
    const status wanted = std::exchange(present_[key], false) ? status::ok : status::not_found;
    require(map_.erase(key) == wanted, "an erase had the wrong result");
  }

  void scan(int thread) {
    std::array<bool, most_keys + dead_tail> seen{};
    (void)map_.for_each([&](unsigned key, unsigned) { seen[key] = true; });
    for (auto key = unsigned(thread); key < keys_; key += 3) {
      require(seen[key] == present_[key], "a scan missed a key, or saw one that was erased");
    }
  }

  const unsigned keys_ = most_keys - 12 * choose(4);
  std::array<bool, most_keys + dead_tail> present_{};
  listener* listener_ = nullptr;
  simulated_surroundings around_;
  cf_maintainer idle_;
  Map<unsigned, unsigned, overheard_less, lent_allocator, Policy> map_{overheard_less{&listener_},
                                                                       lent_allocator{&around_}};
};

// A table has much to grow or to shrink. Two threads resize it, while a third changes keys.
class resize_scenario final : public scenario {
 public:
  resize_scenario() {
    idle_.attach(map_);  // It never runs, so the work piles up.
    require(map_.reserve(shrinks_ ? 24 : 3) == status::ok, "no room");
    for (unsigned key = 0; key < keys_; ++key) (void)map_.insert(key, key);
    around_.fail_one_in = 1;  // So that it does not resize yet.
    (void)map_.reserve(0);
    around_.fail_one_in = choose(3) == 0 ? 8 : 0;
  }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    for (int turn = 0; thread != 2 && turn < 8; ++turn) (void)map_.maintain(1 + choose(2));
    for (int turn = 0; thread == 2 && turn < 3; ++turn) {
      const unsigned key = choose(keys_);
      require(map_.find(key) == key + added_[key], "a lookup missed a key");
      if (map_.update(key, [](unsigned& value) { ++value; }) == status::ok) ++added_[key];
      if (choose(8) == 0) require(map_.check(), "an invariant is broken");
    }
  }

  void finish() override {
    around_.fail_one_in = 0;
    for (int stretches = 0; map_.maintain(2); ++stretches) {
      require(stretches < 1000, "a resize does not end");
    }
    for (unsigned key = 0; key < keys_; ++key) {
      require(map_.find(key) == key + added_[key], "a resize lost a key or an update");
    }
    require(map_.check() && map_.shape().items == keys_, "an invariant is broken");
  }

 private:
  const bool shrinks_ = choose(2) == 0;
  const unsigned keys_ = shrinks_ ? 3 : 8;
  std::array<unsigned, 8> added_{};
  simulated_surroundings around_;
  cf_maintainer idle_;
  cf_hash_map<unsigned, unsigned, hash, lent_allocator, policy> map_{lent_allocator{&around_}};
};

constexpr plan quick{.model = 200, .random = 2'000};

const std::array added{
    add<resize_scenario>("cf_hash_map_divided", {.model = 1'000, .random = 4'000}),
    add<divided_scenario<cf_map, policy>>("cf_map_divided", quick),
    add<divided_scenario<cf_skip_map, policy>>("cf_skip_map_divided", quick),
    add<divided_scenario<cf_skip_map, lock_free_policy>>(
        "cf_lock_free_divided", {.model = 200, .random = 2'000, .freezes = 4}),
};

}  // namespace
}  // namespace grain::verify
