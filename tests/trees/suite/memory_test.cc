// Running out of memory is a result, and memory comes back.
#include <doctest/doctest.h>

#include "tests/support/pinned.h"
#include "tests/trees/suite/modelled.h"

namespace grain::test {
namespace {

TEST_CASE("an empty map allocates nothing, whatever is asked of it") {
  for_each_subject([](trial& on) {
    modelled twin(on);
    for (const verb what :
         {verb::find, verb::erase, verb::extract, verb::update, verb::scan, verb::compare_exchange,
          verb::floor, verb::pop_first, verb::update_range, verb::erase_range, verb::erase_bulk,
          verb::clear, verb::erase_if, verb::visit, verb::find_many, verb::estimate_count,
          verb::reclaim}) {
      CHECK(twin.apply({what, 5, 50, 39}));
    }
    CHECK(twin.same_contents());
    CHECK(on.memory.live_bytes() == 0);
  });
}

TEST_CASE("each allocation of each call fails in turn, and the call changes nothing") {
  for_each_subject([](trial& on) {
    modelled twin(on);
    std::mt19937_64 random(11);
    int refused_calls = 0;
    for (int n = 0; n < 600; ++n) {
      const step call = random_step(random(), 400);
      for (int granted = 0;; ++granted) {
        on.memory.allow(granted);
        const bool agreed = twin.apply(call);
        on.memory.allow_all();
        if (!agreed) FAIL("step ", n, " with ", granted, " allocations: ", call);
        if (!twin.ran_out()) break;
        ++refused_calls;
        if (!twin.same_contents()) FAIL("step ", n, " was refused, and changed the map: ", call);
        REQUIRE(on.map().check());
      }
    }
    CHECK(refused_calls > 10);
    CHECK(twin.same_contents());
  });
}

TEST_CASE("an adaptation that cannot get any one of its allocations is skipped") {
  for_each_subject(
      [](trial& on) {
        modelled twin(on);
        std::mt19937_64 random(13);
        for (int n = 0; n < 4000; ++n) {
          const step call = random_step(random(), 400);
          on.memory.allow(static_cast<int64_t>(random() % (n % 4 == 0 ? 32 : 9)));
          if (!twin.apply(call)) FAIL("step ", n, ": ", call);
        }
        on.memory.allow_all();
        CHECK(on.memory.refusals() > 0);
        CHECK(twin.same_contents());
        on.expect_adaptation();
      },
      &abilities::restless);
}

TEST_CASE("lookups and erases work with no memory at all") {
  for_each_subject(
      [](trial& on) {
        for (int key = 0; key < 2000; ++key) REQUIRE(on.map().insert(key, key) == status::ok);
        on.memory.allow(0);
        for (int n = 0; n < 2000; ++n) {
          const int key = n * 7 % 2000;
          REQUIRE(on.map().find(key) == key);
          if (has(on.can.verbs, verb::find_many)) {
            REQUIRE(on.map().find_many({key, 2000}) == named_values{key, std::nullopt});
          }
          const bool tests = n % 2 == 0 && has(on.can.verbs, verb::erase_if);
          REQUIRE((tests ? on.map().erase_if(key, key) : on.map().erase(key)) == status::ok);
        }
        CHECK(on.map().empty());
      },
      &abilities::multi_key);
}

TEST_CASE("a map at its memory limit takes items again once others are erased") {
  for_each_subject([](trial& on) {
    on.memory.limit(30'000);
    int filled = 0;
    while (filled < key_count && on.map().insert(filled, 0) == status::ok) ++filled;
    REQUIRE(filled < key_count);
    for (int key = 0; key < filled; ++key) REQUIRE(on.map().erase(key) == status::ok);
    // A restless map may have spent its memory on base nodes instead.
    const int refill = on.can.restless ? 1 : filled / 2;
    for (int key = 0; key < refill; ++key) {
      REQUIRE(on.map().insert(key_count - 1 - key, 0) == status::ok);
    }
  });
}

TEST_CASE("the footprint levels off under a sliding window") {
  const pinned here;  // A map may keep a batch of garbage for each CPU that it was used on.
  for_each_subject([](trial& on) {
    constexpr int window = 256;
    size_t peaks[4] = {};
    for (int n = 0; n < 4 * key_count; ++n) {
      REQUIRE(on.map().insert(n % key_count, n) == status::ok);
      if (n >= window) REQUIRE(on.map().erase((n - window) % key_count) == status::ok);
      peaks[n / key_count] = std::max(peaks[n / key_count], on.memory.live_bytes());
    }
    CHECK(peaks[3] < peaks[1] * 3 / 2);
  });
}

}  // namespace
}  // namespace grain::test
