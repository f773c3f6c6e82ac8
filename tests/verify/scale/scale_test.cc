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

// The last of three parts of so many operations, on four nodes.
stage on_nodes(const std::string& map, const bench::workload& load, unsigned threads,
               uint64_t operations, placement where = placement::local) {
  return study({map, load, {{threads, {.operations = operations}}}, 4, where})[0];
}

bench::workload on_keys(const char* mix, uint64_t keys,
                        bench::distribution order = bench::distribution::uniform) {
  bench::workload load = bench::parse_workload(mix);
  load.keys = keys;
  load.order = order;
  return load;
}

TEST_CASE("64 threads soon get the bases that they need") {
  const stage grown = on_nodes("ca_map", bench::parse_workload("A"), 64, 333'333);
  CHECK(grown.per_operation(grown.last.retried) < 0.02);
}

TEST_CASE("a writer that waits for long scans holds up few other calls") {
  const stage mixed = on_nodes("ca_map", on_keys("w:20 r:55 q:25-40000", 400'000), 32, 3'000);
  CHECK(mixed.per_operation(mixed.last.retried) < 0.35);
  CHECK(mixed.per_operation(mixed.last.busiest_writes) < 0.5);
}

TEST_CASE("bases follow the nodes that keep to their own keys") {
  const auto load = on_keys("w:100", 50'000, bench::distribution::partitioned);
  CHECK(on_nodes("ca_map", load, 8, 10'000).local() < 0.6);
  for (const char* map : {"ca_map", "lfca_map"}) {
    CAPTURE(map);
    CHECK(on_nodes(map, load, 8, 40'000, placement::follow).local() > 0.85);
  }
}

TEST_CASE("bases that all nodes read are spread over them") {
  const auto load = on_keys("R", 200'000);
  CHECK(on_nodes("ca_map", load, 8, 5'000).busiest_node() > 0.9);
  CHECK(on_nodes("ca_map", load, 8, 80'000, placement::follow).busiest_node() < 0.4);
}

}  // namespace
}  // namespace grain::verify
