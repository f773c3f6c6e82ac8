// The nodes for keys of any length: with bytes alone, with a box for each key, and persistent.
#include "tests/verify/maps/byte_nodes.h"

#include "tests/verify/scenarios/map.h"
#include "tests/verify/scenarios/surroundings.h"

namespace grain::verify {
namespace {

// A base is split at its eleventh update, by when it can have several leaves.
struct lfca_strings_policy : lively_lfca_policy {
  using container = watched_persistent_btree<4>;
  static constexpr int long_path = 100;
  static constexpr int uncontended = 100;
};

const bool added[] = {
    add_map(
        "ca_strings", byte_ca_kind<std::string, 4, set_of({verb::erase_range})>(),
        {.model = 3'000, .random = 5'000, .programs = 10, .bound = 1, .goals = byte_leaf_goals}),
    add_map(
        "ca_hooked", byte_ca_kind<hooked_key, 4>(),
        {.model = 8'000, .random = 5'000, .programs = 10, .bound = 1, .goals = short_key_goals}),
    add_map("lfca_strings", byte_lfca_kind<lfca_strings_policy>(),
            {.model = 1'000,
             .random = 4'000,
             .programs = 5,
             .bound = 1,
             .freezes = 30,
             .goals = adaptation_goals}),
};

// Keys in order leave the last one alone in a leaf. Two threads race to erase it, which takes a
// level off the tree. The third erases other keys while it holds references from a snapshot.
class shrinking final : public scenario {
 public:
  shrinking() {
    for (int number = first; number <= last; ++number) {
      require(map_.insert(text_for(number), number) == status::ok, "an insert failed");
    }
  }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    if (thread == 2) return erase_under_snapshot();
    erased_[thread] = erase(last);
  }

  void finish() override {
    require(erased_[0] != erased_[1], "the last key was not erased exactly once");
    require(map_.check() && map_.size() == size_t(last - first - doomed_), "the map is unsound");
  }

 private:
  static constexpr int first = text_family + 2;
  static constexpr int last = first + 4;

  bool erase(int number) {
    optional<uint64_t> value;
    return map_.try_extract(text_for(number), value) == status::ok;
  }

  void erase_under_snapshot() {
    const auto view = map_.snapshot();
    require(bool(view), "no snapshot was taken");
    const std::string* keys[last + 1] = {};
    for (const auto& [key, value] : view) keys[value] = &key;
    for (int i = 0; i < doomed_; ++i) require(erase(first + i), "a key was lost");
    for (int number = first; number < last; ++number) {
      require(keys[number] != nullptr && *keys[number] == text_for(number),
              "a snapshot's key has changed");
    }
  }

  const int doomed_ = int(choose(last - first + 1));
  bool erased_[2] = {};
  simulated_surroundings around_;
  checked_lfca_map<std::string, uint64_t, lfca_strings_policy> map_{lent_allocator{&around_}};
};

const bool shrinking_added = add<shrinking>("lfca_shrinking", {.model = 300, .random = 1'000});

// One thread's key outgrows a small leaf, by its slots or by its heap, while two others read it.
class growing final : public scenario {
 public:
  growing() {
    for (int i = 0; i < held_; ++i) insert(i);
  }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    if (thread == 0) return insert(held_);
    if (thread == 1) {
      const auto value = map_.find(key(held_ - 1));
      return require(value && *value == two_words(held_ - 1), "a lookup lost an item");
    }
    const auto item = map_.first();
    require(item && item->key == key(0) && item->value == two_words(0), "the first item is wrong");
  }

  void finish() override {
    require(map_.check() && map_.size() == size_t(held_) + 1, "the map is unsound");
  }

 private:
  [[nodiscard]] std::string key(int i) const {
    return std::string(i == 2 && held_ == 2 ? 200 : 6, char('a' + i));
  }

  void insert(int i) {
    require(map_.insert(key(i), two_words(i)) == status::ok, "an insert failed");
  }

  const int held_ = 2 + int(choose(2));
  simulated_surroundings around_;
  byte_ca_map<std::string, 4> map_{lent_allocator{&around_}};
};

const bool growing_added =
    add<growing>("ca_small_leaf", {.model = 500, .random = 1'000, .goals = small_leaf_goals});

}  // namespace
}  // namespace grain::verify
