// Sequences of calls against the model. RapidCheck shrinks a sequence that fails.
#include <doctest/doctest.h>
#include <grain/lib/config.h>
#include <rapidcheck.h>

#include <sstream>

#include "tests/trees/suite/modelled.h"

namespace grain::test {
namespace {

// Returns the failure, or nothing. The seed is fixed, so every run is the same.
std::string falsify(const subject_kind& kind, int keys) {
  const auto steps = rc::gen::container<std::vector<step>>(
      rc::gen::map(rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<uint64_t>())),
                   [keys](uint64_t entropy) { return random_step(entropy, keys); }));
  const auto property = [&] {
    const std::vector<step> calls = *steps;
    trial fresh(kind);
    modelled twin(fresh);
    for (const step& call : calls) RC_ASSERT(twin.apply(call) && !twin.ran_out());
    RC_ASSERT(twin.same_contents());
    RC_ASSERT(fresh.map().check());
  };
  rc::detail::TestParams params;
  params.seed = static_cast<uint64_t>(keys);
  params.maxSuccess = 20;
  params.maxSize = 400;
  const auto result = rc::detail::checkTestable(property, rc::detail::TestMetadata{}, params);
  if (result.is<rc::detail::SuccessResult>()) return "";
  std::ostringstream failure;
  rc::detail::printResultMessage(result, failure);
  return failure.str();
}

// One thread has no race to find.
const doctest::skip unless_tsan(GRAIN_TSAN != 0);

TEST_CASE("any sequence of calls agrees with the model" * unless_tsan) {
  for (const subject_kind& kind : all_subjects()) {
    INFO(kind.name);
    for (const int keys : {8, 200, key_count}) CHECK(falsify(kind, keys) == "");
  }
}

TEST_CASE("a long sequence agrees with the model while the map grows and shrinks" * unless_tsan) {
  for_each_subject([](trial& on) {
    modelled twin(on);
    std::mt19937_64 random(7);
    size_t most_bases = 0;
    for (int n = 0; n < 12'000; ++n) {
      step call = random_step(random(), key_count);
      const bool growing = n / 3000 % 2 == 0;
      if (n % 4 != 0 || call.what == verb::clear) call.what = growing ? verb::insert : verb::erase;
      if (!twin.apply(call) || twin.ran_out()) FAIL("step ", n, ": ", call);
      if (n % 500 == 0) REQUIRE((on.map().check() && twin.same_contents()));
      if (on.can.restless && n % 50 == 0) {
        most_bases = std::max(most_bases, on.map().stats().base_nodes);
      }
    }
    if (on.can.restless) CHECK(most_bases >= 8);
    CHECK(twin.same_contents());
    on.expect_adaptation();
  });
}

}  // namespace
}  // namespace grain::test
