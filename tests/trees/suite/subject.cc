#include "tests/trees/suite/subject.h"

#include <doctest/doctest.h>

#include "tests/support/probes.h"

namespace grain::test {

items subject::contents(const span& keys) {
  items found;
  const status result = scan(keys, [&](int key, int64_t value) {
    found.emplace_back(key, value);
    return true;
  });
  if (result != status::ok) FAIL_CHECK("a scan returned ", to_string(result));
  return found;
}

std::vector<subject_kind>& all_subjects() {
  static std::vector<subject_kind> kinds;
  return kinds;
}

trial::trial(const subject_kind& kind)
    : can(kind.can), objects_before_(tracked::alive), map_(kind.make(memory)) {}

trial::~trial() {
  CHECK(map_->check());
  map_.reset();
  CHECK(memory.live_bytes() == 0);
  CHECK(tracked::alive == objects_before_);
}

void trial::expect_adaptation() const {
  if (!can.restless) return;
  const tree_stats shape = map_->stats();
  CHECK(shape.splits > 0);
  CHECK(shape.joins > 0);
  CHECK(shape.base_nodes == 1 + shape.splits - shape.joins);
}

void for_each_subject(const std::function<void(trial&)>& test, bool abilities::*needed) {
  REQUIRE(!all_subjects().empty());
  for (const subject_kind& kind : all_subjects()) {
    if (needed != nullptr && !(kind.can.*needed)) continue;
    INFO(kind.name);
    trial fresh(kind);
    test(fresh);
  }
}

}  // namespace grain::test
