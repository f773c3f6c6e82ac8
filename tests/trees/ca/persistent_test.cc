// ca_map with the persistent containers: the shared suite, and scans that hold no lock.
#include <doctest/doctest.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/persistent_btree_container.h>
#include <grain/trees/persistent_treap_container.h>

#include <thread>

#include "tests/support/ca_policies.h"
#include "tests/trees/suite/enter.h"

namespace grain::test {
namespace {

template <class V, class Container>
using map = ca_map<int32_t, V, less, lent_allocator, with_container<Container>>;

const bool entered[] = {
    enter<map<mortal, persistent_btree_container<4>>>("persistent B+trees", restless),
    enter<map<int64_t, persistent_treap_container<4>>>("persistent treaps", restless),
};

TEST_CASE("every kind of write goes ahead during a scan, which sees none of them") {
  for_each_subject([](trial& on) {
    subject& all = on.map();
    for (int key = 0; key < 100; ++key) REQUIRE(all.insert(key, key) == status::ok);
    const items before = all.contents();
    const auto write = [&] {
      size_t count = 0;
      const auto zero = [](int64_t) { return int64_t{0}; };
      CHECK(all.insert_or_assign(10, 0) == status::ok);
      CHECK(all.update(20, zero) == status::ok);
      CHECK(all.extract(30) == 30);
      CHECK(all.pop(true) == key_value{99, 99});
      CHECK(all.transact({40}, [](named_values& values) { return values[0] = 0, true; }) ==
            status::ok);
      CHECK(all.update_range(50, 70, zero) == status::ok);
      CHECK(all.erase_range(75, 90, count) == status::ok);
      CHECK((all.find(50) == 0 && all.find(70) == 0 && all.find(71) == 71));
      all.clear();
    };
    items seen;
    CHECK(all.scan({}, [&](int key, int64_t value) {
      if (seen.empty()) std::thread(write).join();
      seen.emplace_back(key, value);
      return true;
    }) == status::ok);
    CHECK(seen == before);
  });
}

TEST_CASE("an erase with no memory for a copy waits for the scan, and does not fail") {
  for_each_subject([](trial& on) {
    for (int key = 0; key < 100; ++key) REQUIRE(on.map().insert(key, key) == status::ok);
    std::jthread eraser;
    size_t seen = 0;
    CHECK(on.map().scan({}, [&](int, int64_t) {
      if (seen++ != 0) return true;
      on.memory.allow(0);  // Only now, since a scan needs memory to let go of its bases.
      const size_t refusals = on.memory.refusals();
      eraser = std::jthread([&] { CHECK(on.map().erase(50) == status::ok); });
      while (on.memory.refusals() == refusals) std::this_thread::yield();
      return true;
    }) == status::ok);
    eraser.join();
    CHECK((seen == 100 && on.map().size() == 99));
  });
}

// The size stays the same and the slab allocator hands out the same blocks again, so neither can
// vary a priority. A treap that grows too high refuses inserts.
TEST_CASE("a sliding window keeps a treap low, also with keys beyond it") {
  using policy = with_container<persistent_treap_container<4>, without_adaptation<ca_policy>>;
  for (const int beyond : {0, 9, 10, 11, 12}) {
    for (int width = 800; width < 804; ++width) {
      ca_map<int, int, less, slab_allocator, policy> window;
      for (int n = 0; n < beyond; ++n) REQUIRE(window.insert(1'000'000 + n, 0) == status::ok);
      int key = 0;
      for (; key < 3 * width && window.insert(key, 0) == status::ok; ++key) {
        (void)window.erase(key - width);
      }
      INFO("width ", width, ", with ", beyond, " beyond");
      CHECK(key == 3 * width);
    }
  }
}

}  // namespace
}  // namespace grain::test
