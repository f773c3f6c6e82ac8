#include <doctest/doctest.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_hash_set.h>

#include "tests/support/counting_allocator.h"

namespace grain::test {
namespace {

using table = cf_hash_map<int, int, hash, counting_allocator>;

TEST_CASE("reserved room is filled and emptied with no resize") {
  constexpr int count = 20'000;
  for (const int before : {0, 100}) {
    memory_account account;
    table map(counting_allocator{&account});
    for (int n = 0; n < before; ++n) REQUIRE(map.insert(n, n) == status::ok);
    REQUIRE(map.reserve(count) == status::ok);
    const cf_shape reserved = map.shape();
    CHECK(reserved.items == static_cast<size_t>(before));
    CHECK(reserved.buckets >= count);
    for (int n = before; n < count; ++n) REQUIRE(map.insert(n, n) == status::ok);
    CHECK(map.check());
    map.clear();
    map.tidy();
    CHECK(map.shape().adaptations == reserved.adaptations);

    REQUIRE(map.reserve(0) == status::ok);
    CHECK(map.shape().buckets < 100);
  }
  CHECK(cf_hash_set<int>().reserve(10) == status::ok);
}

TEST_CASE("a reserve that lacks memory loses nothing") {
  memory_account account;
  {
    table map(counting_allocator{&account});
    for (int n = 0; n < 50; ++n) REQUIRE(map.insert(n, n) == status::ok);
    CHECK(map.reserve(SIZE_MAX) == status::no_memory);
    status result = status::no_memory;
    for (int allowed = 0; result == status::no_memory; ++allowed) {
      account.allow(allowed);
      result = map.reserve(5000);
      account.allow_all();
      CHECK((allowed != 0 || result == status::no_memory));
      for (int n = 0; n < 50; ++n) REQUIRE(map.find(n) == n);
      REQUIRE(map.check());
    }
    CHECK(map.shape().buckets >= 5000);
  }
  CHECK(account.live_bytes() == 0);
}

}  // namespace
}  // namespace grain::test
