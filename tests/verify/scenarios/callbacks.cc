// Callbacks and destructors that change their call's arguments, and destructors that use the map.
//
// Each of two threads has keys of its own, whose values it can foretell, and both count on one
// more. When the last copy of a first value dies, on either thread, it erases a companion key.
#include <grain/trees/ca_map.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/concepts.h>
#include <grain/trees/lfca_map.h>

#include <array>
#include <utility>

#include "tests/support/ca_policies.h"
#include "tests/support/cf_policies.h"
#include "tests/support/lfca_policies.h"
#include "tests/verify/sim/engine.h"
#include "tests/verify/sim/scenario.h"

namespace grain::verify {
namespace {

class reentry {
 public:
  virtual void on_destroyed(unsigned key) = 0;
  virtual bool refuses_memory() = 0;

 protected:
  ~reentry() = default;
};

// What the copies of one value share. Their count is kept from the checker, as a shared_ptr's would
// only add steps.
struct shared_part {
  __attribute__((noinline, no_sanitize("thread"))) int add(int change) { return copies += change; }

  reentry* home = nullptr;
  unsigned key = 0;
  int copies = 0;
};

class owner {
 public:
  explicit owner(uint64_t own, shared_part* shared = nullptr) : number(own), shared_(shared) {
    if (shared_ != nullptr) shared_->add(1);
  }
  owner(const owner& other) : owner(other.number, other.shared_) {}
  owner& operator=(owner other) {
    number = other.number;
    std::swap(shared_, other.shared_);
    return *this;
  }
  ~owner() {
    if (shared_ != nullptr && shared_->add(-1) == 0) shared_->home->on_destroyed(shared_->key);
  }

  friend bool operator==(const owner& a, const owner& b) { return a.number == b.number; }

  uint64_t number;

 private:
  shared_part* shared_;
};

struct reentry_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    return home->refuses_memory() ? nullptr : verify::allocate(size, align);
  }
  static void deallocate(void* block, size_t size, size_t /*align*/) noexcept {
    verify::deallocate(block, size);
  }

  reentry* home;
};

template <class Map>
class meddling_scenario final : public scenario, reentry {
  // Whether a removed value is destroyed before the call returns.
  static constexpr bool prompt = requires(Map & map) { map.erase_range(0, 0); };

 public:
  static inline goal goals[] = {{"a destructor changes the arguments and the map"}};

  meddling_scenario() {
    for (unsigned key = 0; key < keys; ++key) {
      shares_[key] = {this, key};
      truth_[key] = key + 1;
      fill(key, owner(truth_[key], &shares_[key]));
      fill(companion_of(key), owner(0));
    }
    fill(counter, owner(0));
    fill(bystander, owner(0));
  }

  [[nodiscard]] int threads() const override { return 2; }

  void run(int thread) override {
    arguments& given = calls_[thread];
    for (int n = 0; n < 4; ++n) {
      const unsigned key = 2 * choose(keys / 2) + unsigned(thread);
      given.key = key;
      given.value.number = 100 + choose(100);
      given.expected.number = truth_[key];
      const unsigned verb = choose(7);
      if (verb == 0) {
        count(given);
      } else if (verb == 1) {
        scan(given, thread);
      } else {
        change(given, verb);
      }
    }
  }

  void finish() override {
    open_ = false;
    for (unsigned key = 0; key < keys; ++key) {
      require(number_at(key) == truth_[key],
              "a call changed the wrong key, or stored a wrong value");
      require(map_.contains(companion_of(key)) != widowed_[key], "a destructor's erase was lost");
    }
    require(number_at(counter) == calls_[0].counted + calls_[1].counted, "an update was lost");
    require(map_.find(bystander) == owner(0), "a call used a key that was changed under it");
    require(map_.check(), "an invariant is broken");
  }

 private:
  static constexpr unsigned keys = 6;
  static constexpr uint64_t counter = keys;
  static constexpr uint64_t bystander = 100;
  static constexpr uint64_t absent = 0;

  // One thread's.
  struct arguments {
    void spoil() {
      key = bystander;
      far_key = 0;
      value.number = expected.number = 666;
    }

    uint64_t key = 0;
    uint64_t far_key = 0;
    owner value{0};
    owner expected{0};
    bool refuse_next = false;
    uint64_t counted = 0;
  };

  static uint64_t companion_of(unsigned key) { return 10 + key; }

  void fill(uint64_t key, const owner& value) {
    require(map_.insert(key, value) == status::ok, "an insert failed");
  }

  uint64_t number_at(uint64_t key) const { return map_.find(key).value_or(owner(absent)).number; }

  static auto adder(arguments& given) {
    return [&given](owner& value) {
      given.spoil();
      ++value.number;
    };
  }

  void count(arguments& given) {
    given.key = counter;
    require(map_.update(given.key, adder(given)) == status::ok, "an update lost its key");
    ++given.counted;
  }

  void change(arguments& given, unsigned verb) {
    const auto key = unsigned(given.key);
    const uint64_t old = truth_[key];
    uint64_t now = given.value.number;
    status wanted = old == absent ? status::not_found : status::ok;
    status got = status::ok;
    given.refuse_next = verb <= 4 && choose(3) == 0;
    if (verb == 2) {
      got = map_.upsert(given.key, given.value, adder(given));
      wanted = status::ok;
      if (old != absent) now = old + 1;
    } else if (verb == 3) {
      got = map_.insert_or_assign(given.key, given.value);
      wanted = status::ok;
    } else if (verb == 4) {
      got = map_.compare_exchange(given.key, given.expected, given.value);
    } else {
      got = map_.erase(given.key);
      now = absent;
    }
    given.refuse_next = false;
    require(got == wanted || (got == status::no_memory && verb <= 4), "a wrong status");
    if (got != status::ok) return;
    truth_[key] = now;
    require(!prompt || verb == 2 || widowed_[key], "a removed value outlived the call");
  }

  void scan(arguments& given, int thread) {
    if constexpr (ordered_map<Map>) {
      uint64_t seen[keys] = {};
      given.key = 0;
      given.far_key = keys - 1;
      const auto note = [&](uint64_t key, const owner& value) {
        given.spoil();
        require(key < keys, "a scan passed its bound");
        seen[key] = value.number;
      };
      if (map_.scan(given.key, given.far_key, note) != status::ok) {
        return require(has_refused_.load(relaxed), "a scan failed");  // Its helper was refused.
      }
      for (auto key = unsigned(thread); key < keys; key += 2) {
        require(seen[key] == truth_[key], "a scan used a bound that was changed under it");
      }
    }
  }

  void on_destroyed(unsigned key) override {
    if (!open_ || the_run.thread == main_thread) return;
    reach(goals[0]);
    arguments& given = calls_[the_run.thread];
    given.spoil();
    given.refuse_next = false;
    require(map_.erase(companion_of(key)) == status::ok, "a destructor's erase failed");
    widowed_[key] = true;
  }

  bool refuses_memory() override {
    if (the_run.thread == main_thread) return false;
    if (!std::exchange(calls_[the_run.thread].refuse_next, false)) return false;
    has_refused_.store(true, relaxed);
    return true;
  }

  bool open_ = true;
  atomic<bool> has_refused_;
  arguments calls_[2];
  uint64_t truth_[keys] = {};
  bool widowed_[keys] = {};
  shared_part shares_[keys];
  Map map_{reentry_allocator{this}};
};

// A little garbage lingers, for a call that is refused memory to free.
struct lingering_policy : test::eager_cf_policy {
  static constexpr size_t reclaim_batch = 2;
  static constexpr size_t small_map = 13;
};

template <template <class, class, class, class, class> class Map, class Function, class Policy>
bool add_for(const char* name) {
  using meddling = meddling_scenario<Map<uint64_t, owner, Function, reentry_allocator, Policy>>;
  return add<meddling>(name, {.model = 200, .random = 2'000, .goals = meddling::goals});
}

const std::array added{
    add_for<ca_map, less, test::restless_policy>("ca_map_callbacks"),
    add_for<lfca_map, less, test::restless_lfca_policy<>>("lfca_map_callbacks"),
    add_for<cf_map, less, lingering_policy>("cf_map_callbacks"),
    add_for<cf_skip_map, less, lingering_policy>("cf_skip_map_callbacks"),
    add_for<cf_hash_map, hash, lingering_policy>("cf_hash_map_callbacks"),
};

}  // namespace
}  // namespace grain::verify
