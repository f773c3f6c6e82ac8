// Items whose destructors use their map while the map itself is destroyed.
#include <doctest/doctest.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>

#include <memory>

#include "tests/support/counting_allocator.h"

namespace grain::test {
namespace {

using owner = std::shared_ptr<void>;

TEST_CASE_TEMPLATE("a map's destructor lets its items' destructors use it", Map,
                   cf_map<int, owner, less, counting_allocator>,
                   cf_skip_map<int, owner, less, counting_allocator>,
                   cf_hash_map<int, owner, hash, counting_allocator>) {
  constexpr int count = 500;
  memory_account memory;
  int gone = 0;
  int heirs_gone = 0;
  {
    Map map(counting_allocator{&memory});
    for (int key = 0; key < count; ++key) {
      const auto leave = [&, key](void*) {
        ++gone;
        (void)map.erase(key ^ 1);
        CHECK(map.insert(count + key, owner(nullptr, [&](void*) { ++heirs_gone; })) == status::ok);
      };
      REQUIRE(map.insert(key, owner(nullptr, leave)) == status::ok);
    }
    for (int key = 0; key < count; key += 5) REQUIRE(map.erase(key) == status::ok);
  }
  CHECK(gone == count);
  CHECK(heirs_gone == count);
  CHECK(memory.live_bytes() == 0);
}

}  // namespace
}  // namespace grain::test
