// A cursor walks a map while another thread inserts and erases the keys at which its batches end.
//
// Of each three keys, the first is always there, the second comes and goes, and the third never is.
#include <grain/trees/ca_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/lfca_map.h>

#include <array>

#include "tests/support/ca_policies.h"
#include "tests/support/cf_policies.h"
#include "tests/support/lfca_policies.h"
#include "tests/verify/sim/scenario.h"

namespace grain::verify {
namespace {

// It refuses while `starved` is set.
struct cursor_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    return starved->load(relaxed) ? nullptr : verify::allocate(size, align);
  }
  static void deallocate(void* block, size_t size, size_t /*align*/) noexcept {
    verify::deallocate(block, size);
  }

  const atomic<bool>* starved;
};

template <class Map>
class cursor_scenario final : public scenario {
  static constexpr int groups = 8;

 public:
  cursor_scenario() {
    for (int key = 0; key < 3 * groups; ++key) {
      if (key % 3 == 0 || (key % 3 == 1 && choose(4) != 0)) (void)map_.insert(key, -key);
    }
  }

  [[nodiscard]] int threads() const override { return 2; }

  void run(int thread) override {
    if (thread == 0) return walk();
    for (const unsigned group : changed_) {
      const int key = 3 * static_cast<int>(group) + 1;
      if (map_.erase(key) == status::not_found) (void)map_.insert(key, -key);
    }
    starved_.store(starves_, relaxed);
  }

 private:
  void walk() {
    auto at = map_.cursor();
    int lasting = 0;
    int previous = up_ ? -1 : 3 * groups;
    for (up_ ? at.seek_first() : at.seek_last(); at.valid(); up_ ? at.next() : at.prev()) {
      const int key = at.key();
      require(up_ ? key > previous : key < previous, "a cursor went back or saw a key twice");
      require(key % 3 != 2 && at.value() == -key, "a cursor saw an item that was never there");
      lasting += key % 3 == 0 ? 1 : 0;
      previous = key;
      step();
    }
    require(lasting == groups, "a cursor missed a key that was there throughout");
  }

  const bool up_ = choose(2) == 0;
  const bool starves_ = choose(2) == 0;
  const std::array<unsigned, 3> changed_{3 + choose(2), 3 + choose(2), choose(groups)};
  atomic<bool> starved_{false};
  Map map_{cursor_allocator{&starved_}};
};

template <template <class, class, class, class, class> class Map, class Policy>
bool add_for(const char* name) {
  return add<cursor_scenario<Map<int, int, less, cursor_allocator, Policy>>>(
      name, {.model = 50, .random = 500});
}

const std::array added{
    add_for<ca_map, test::restless_policy>("ca_map_cursor"),
    add_for<lfca_map, test::restless_lfca_policy<>>("lfca_map_cursor"),
    add_for<cf_map, test::eager_cf_policy>("cf_map_cursor"),
    add_for<cf_skip_map, test::eager_cf_policy>("cf_skip_map_cursor"),
};

}  // namespace
}  // namespace grain::verify
