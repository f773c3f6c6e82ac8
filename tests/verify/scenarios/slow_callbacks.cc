// A callback that outlasts grace periods of its own map. One thread makes a call and lingers in its
// callbacks, while another overwrites any key, and inserts and erases the odd ones.
#include <grain/trees/ca_map.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/concepts.h>
#include <grain/trees/lfca_map.h>

#include <array>

#include "tests/support/ca_policies.h"
#include "tests/support/cf_policies.h"
#include "tests/support/lfca_policies.h"
#include "tests/verify/sim/scenario.h"

namespace grain::verify {
namespace {

goal goals[] = {{"much is freed during one callback"}};

struct freeing_allocator {
  [[nodiscard]] static void* allocate(size_t size, size_t align) noexcept {
    return verify::allocate(size, align);
  }
  void deallocate(void* block, size_t size, size_t /*align*/) const noexcept {
    frees->fetch_add(1, relaxed);
    verify::deallocate(block, size);
  }

  atomic<unsigned>* frees;
};

// The maps that can put it in a box do so.
struct boxed_number {
  boxed_number(uint64_t own) : number(own) {}  // NOLINT(google-explicit-constructor)
  boxed_number(const boxed_number& other) : number(other.number) {}  // NOLINT: it is not trivial.
  boxed_number& operator=(const boxed_number&) = default;
  operator uint64_t() const { return number; }  // NOLINT(google-explicit-constructor)

  uint64_t number;
};

template <class Map>
class slow_scenario final : public scenario {
  using V = typename Map::mapped_type;
  static constexpr uint64_t keys = 12;
  static constexpr uint64_t counter = 4;  // Only the slow thread changes it.
  static constexpr bool has_atomic_clear = requires(Map & map) { map.snapshot(); };

 public:
  slow_scenario() {
    for (uint64_t key = 0; key < keys; ++key) (void)map_.insert(key, V(key));
  }

  [[nodiscard]] int threads() const override { return 2; }

  void run(int thread) override {
    if (thread == 0) return call_slowly();
    for (int n = 0; n < 14; ++n) {
      const uint64_t key = choose(keys);
      if (n == clears_at_) {
        map_.clear();
      } else if (key % 2 == 1 && choose(2) == 0) {
        (void)map_.erase(key);
      } else if (key != counter) {
        (void)map_.insert_or_assign(key, V(key));
      }
      updates_.fetch_add(1, relaxed);
    }
  }

  void finish() override {
    require(map_.check(), "an invariant is broken");
    if (clears_at_ >= 0) return;
    require(map_.find(counter).value_or(V(0)) == counter_is_, "a slow change was lost");
  }

 private:
  // It waits for a few updates, but not for one that waits for it.
  void linger(uint64_t key, const V& value) {
    const unsigned until = updates_.load(relaxed) + choose(7);
    const unsigned frees = frees_.load(relaxed);
    for (int n = 0; n < 300 && updates_.load(relaxed) < until; ++n) grain_host_yield();
    if (frees_.load(relaxed) >= frees + 6) reach(goals[0]);
    require(value == key, "a callback's value has changed");
  }

  void call_slowly() {
    uint64_t seen = 0;
    const auto note = [&](const uint64_t& key, const V& value) {
      if (choose(3) == 0) linger(key, value);
      require(value == key && (seen >> key & 1) == 0, "a wrong item, or one that came twice");
      seen |= uint64_t{1} << key;
    };
    uint64_t wanted = 0x555;
    switch (choose(7)) {
      case 0:
        wanted = 1 << 2;
        (void)map_.visit(2, [&](const V& value) {
          linger(2, value);
          seen = wanted;
        });
        break;
      case 1: {
        const uint64_t all[] = {0, 1, 2, 3, 4, 6, 8, 9, 10};
        (void)map_.find_many(all, [&](size_t i, const V& value) { note(all[i], value); });
        break;
      }
      case 2:
        counter_is_ = counter + 1;
        return (void)map_.update(counter, [&](V& value) {
          linger(counter, value);
          value = V(value + 1);
        });
      case 3:
        counter_is_ = 0;
        return (void)map_.erase_if(counter, [&](const V& value) {
          linger(counter, value);
          return true;
        });
      case 4:
        if constexpr (ordered_map<Map>) {
          wanted = 0x154;
          (void)map_.scan_reverse(2, 8, note);
          break;
        }
        [[fallthrough]];
      default:
        (void)map_.for_each(note);
    }
    require(clears_at_ >= 0 || (seen & wanted) == wanted, "a key that stayed was missed");
  }

  const int clears_at_ = has_atomic_clear && choose(3) == 0 ? int(choose(6)) : -1;
  uint64_t counter_is_ = counter;
  atomic<unsigned> updates_;
  atomic<unsigned> frees_;
  Map map_{freeing_allocator{&frees_}};
};

struct hasty_cf_policy : test::eager_cf_policy {
  static constexpr size_t reclaim_batch = 0;
};

// Half of the keys share a chain.
struct colliding_hash {
  uint64_t operator()(uint64_t key) const noexcept { return key < 6 ? 0 : key; }
};

// Its bases last, so that a scan marks many.
struct parted_lfca_policy : test::restless_lfca_policy<> {
  static constexpr int multi_base = 0;
  static constexpr size_t sweep_visits = 1;
};

template <template <class, class, class, class, class> class Map, class V, class Function,
          class Policy>
bool add_for(const char* name, std::span<goal> wanted = goals) {
  return add<slow_scenario<Map<uint64_t, V, Function, freeing_allocator, Policy>>>(
      name, {.model = 100, .random = 600, .goals = wanted});
}

using detaching_policy = test::with_container<persistent_btree_container<4>>;

const std::array added{
    add_for<ca_map, uint64_t, less, test::restless_policy>("ca_map_slow", {}),
    add_for<ca_map, uint64_t, less, detaching_policy>("ca_persistent_slow"),
    add_for<lfca_map, boxed_number, less, parted_lfca_policy>("lfca_map_slow"),
    add_for<cf_map, boxed_number, less, hasty_cf_policy>("cf_map_slow"),
    add_for<cf_skip_map, boxed_number, less, hasty_cf_policy>("cf_skip_map_slow"),
    add_for<cf_hash_map, boxed_number, colliding_hash, hasty_cf_policy>("cf_hash_map_slow"),
};

}  // namespace
}  // namespace grain::verify
