// How ca_map scales on the simulated machine, where the counts do not depend on real time.
#include <doctest/doctest.h>

#include <string>

#include "tests/verify/scale/study.h"

namespace grain::verify {
namespace {

constexpr uint64_t ticks = 8'000'000;

// The most writes per operation that any one line may take from other cores.
constexpr double common_line = 0.02;

std::vector<stage> run(const std::string& map, const char* letter,
                       const std::vector<stage_plan>& plans) {
  bench::workload load = bench::parse_workload(letter);
  load.keys = 50'000;
  return study({map, load, plans});
}

size_t bases(const stage& after) { return after.base_nodes.back(); }

// A base is joined after a thousand calm uses, so settling takes millions of operations.
TEST_CASE("base nodes level off, grow with the threads, and fall back when contention ends") {
  const auto stages = run(
      "ca_map", "w:100", {{2, {8 * ticks}}, {2, {8 * ticks}}, {4, {4 * ticks}}, {1, {32 * ticks}}});
  const stage& settled = stages[1];
  CHECK(bases(settled) > 32);
  CHECK(bases(settled) < settled.base_nodes[0] * 5 / 4);
  CHECK(bases(stages[2]) > bases(settled) * 3 / 2);
  CHECK(bases(stages[3]) < bases(settled) / 4);
}

TEST_CASE("long scans make base nodes fewer") {
  const auto after = [](const char* letter) {
    return bases(run("ca_map", letter, {{4, {ticks}}})[0]);
  };
  CHECK(after("F") < after("D") / 2);
}

TEST_CASE("no line is written by every thread on the common path") {
  const stage real = run("ca_map", "A", {{8, {ticks / 2}}})[0];
  CHECK(real.per_operation(real.last.busiest_writes) < common_line);

  const stage broken = run("broken_map", "A", {{8, {ticks / 8}}})[0];
  CHECK(broken.per_operation(broken.last.busiest_writes) > 5 * common_line);
  CHECK(broken.last.busiest_writers == 8);
}

TEST_CASE("lookups write no shared line") {
  const stage lookups = run("ca_map", "R", {{8, {ticks / 8}}})[0];
  CHECK(lookups.last.retried == 0);
  CHECK(lookups.per_operation(lookups.last.shared_writes) < 0.01);  // Threads start and end.
}

}  // namespace
}  // namespace grain::verify
