// Tests of the engines themselves, on programs whose right answers are known.
#include <doctest/doctest.h>

#include <stdexcept>
#include <string>

#include "tests/verify/scenarios/litmus.h"
#include "tests/verify/sim/engine.h"
#include "tests/verify/sim/search.h"

namespace grain::verify {
namespace {

finding model(const std::string& name) { return search_model(find_scenario(name), {1, 5000}); }
finding random(const std::string& name) { return search_random(find_scenario(name), {1, 2000}); }
finding bounded(const std::string& name, unsigned bound) {
  return search_bounded(find_scenario(name), {1, 1}, bound);
}

void check_fails(const finding& found, const std::string& words) {
  INFO(found.seed, ": ", found.failure);
  REQUIRE(found.failure.find(words) != std::string::npos);
  CHECK(replay(found.seed) == found.failure);
}

TEST_CASE("the weak model shows what too weak an order allows") {
  for (const std::string name :
       {"sb_none_none", "sb_light_light", "sb_light_full", "sb_none_barrier", "mp_relaxed",
        "mp_stale_cas", "mp_broken_sequence", "mp_beside_barrier"}) {
    CAPTURE(name);
    check_fails(model(name), "the weak outcome");
  }
}

TEST_CASE("the weak model forbids what the right order forbids") {
  for (const std::string name : {"sb_full_full", "sb_light_barrier", "mp_release", "mp_fences"}) {
    CAPTURE(name);
    CHECK(model(name).failure == "");
  }
}

TEST_CASE("the explorer shows only the latest values") {
  CHECK(random("sb_none_none").failure == "");
  CHECK(random("mp_relaxed").failure == "");
}

TEST_CASE("both engines find faults of memory and of progress") {
  catch_signals();
  for (const auto search : {model, random}) {
    check_fails(search("unordered_publication"), "data race");
    check_fails(search("racy_memset"), "data race");
    check_fails(search("use_after_free"), "use after free");
    check_fails(search("overrun"), "outside every block");
    check_fails(search("double_free"), "double free");
    check_fails(search("leak"), "leak");
    check_fails(search("wild_pointer"), "crash");
    check_fails(search("never_woken"), "deadlock");
    check_fails(search("endless_retry"), "livelock");
    CHECK(search("ordered_publication").failure == "");
  }
  check_fails(random("lock_cycle"), "deadlock");
}

TEST_CASE("bounded search finds a bug exactly when the bound allows it") {
  CHECK(bounded("needs_two_preemptions", 1).failure == "");
  check_fails(bounded("needs_two_preemptions", 2), "both windows");
  check_fails(random("needs_two_preemptions"), "both windows");
}

TEST_CASE("bounded search reaches every interleaving") {
  interleavings_seen.reset();
  CHECK(bounded("interleave", 0).runs == 2);
  CHECK(interleavings_seen.count() == 2);
  CHECK(bounded("interleave", 6).failure == "");
  CHECK(interleavings_seen.count() == 20);  // Three steps among six.
}

TEST_CASE("freezing tells a lock from a lock-free loop") {
  check_fails(search_freezes(find_scenario("locked_increment"), {1, 20}), "not lock-free");
  const finding found = search_freezes(find_scenario("lock_free_increment"), {1, 20});
  CHECK(found.failure == "");
  CHECK(found.runs >= 20 * 3);
}

TEST_CASE("a malformed seed is refused") {
  for (const char* seed : {"", "leak", "leak:0:model", "leak:1:modelx", "leak:1:random",
                           "leak:1:script.1t9", "nothing:1:model"}) {
    CHECK_THROWS_AS(replay(seed), std::invalid_argument);
  }
}

}  // namespace
}  // namespace grain::verify
