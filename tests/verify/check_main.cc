// Runs the scenarios under the weak memory model and the schedule explorer.
#include <algorithm>
#include <cinttypes>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <string>
#include <vector>

#include "bench/support/command_line.h"
#include "tests/verify/sim/search.h"
#include "tests/verify/sim/trace.h"

namespace grain::verify {
namespace {

constexpr unsigned own_bound = ~0U;

struct options {
  std::vector<std::string> checks{"model", "random", "bounded", "freeze"};
  std::vector<std::string> only;
  double effort = 1;
  uint64_t count = 0;
  uint64_t first_seed = 1;
  unsigned bound = own_bound;
  std::string replay;
  unsigned events = 60;

  // A scenario whose plan leaves a check out is not fit for it.
  [[nodiscard]] seeds range(unsigned quick) const {
    if (quick == 0) return {first_seed, 0};
    return {first_seed, count != 0 ? count : uint64_t(std::ceil(quick * effort))};
  }

  // Whether the runs include all those of the quick form.
  [[nodiscard]] bool covers_quick() const {
    return first_seed == 1 && count == 0 && effort >= 1 && bound == own_bound;
  }
};

finding search(const std::string& check, const scenario_entry& entry, const options& given) {
  const plan& quick = entry.quick;
  if (check == "model") return search_model(entry, given.range(quick.model));
  if (check == "random") return search_random(entry, given.range(quick.random));
  if (check == "freeze") return search_freezes(entry, given.range(quick.freezes));
  if (check != "bounded") throw bench::error("there is no check named '" + check + "'");
  return search_bounded(entry, given.range(quick.programs),
                        given.bound == own_bound ? quick.bound : given.bound);
}

void show(const std::string& seed, unsigned events) {
  const std::string failure = replay(seed);
  trace::print(events);
  std::fflush(stdout);
  if (!failure.empty()) throw bench::error(seed + ": " + failure);
  std::printf("%s passes\n", seed.c_str());
}

// Prints how often the last search reached each goal.
void review_goals(const scenario_entry& entry, const options& given) {
  for (const goal& each : entry.quick.goals) {
    std::printf("%33s %9" PRIu64 " times %s\n", "", each.times, each.name);
    if (each.times == 0 && given.covers_quick()) {
      throw bench::error(entry.name + " never reached its goal: " + each.name);
    }
  }
}

// This process's part, if Bazel has divided the test among several.
std::vector<scenario_entry> own_shard(const std::vector<scenario_entry>& all) {
  const char* shards = std::getenv("TEST_TOTAL_SHARDS");
  const char* index = std::getenv("TEST_SHARD_INDEX");
  if (shards == nullptr || index == nullptr) return all;
  if (const char* status = std::getenv("TEST_SHARD_STATUS_FILE")) std::ofstream(status).flush();
  std::vector<scenario_entry> own;
  for (size_t i = std::stoul(index); i < all.size(); i += std::stoul(shards)) own.push_back(all[i]);
  return own;
}

void check_all(const options& given) {
  std::vector<scenario_entry> entries;
  for (const std::string& name : given.only) entries.push_back(find_scenario(name));
  if (given.only.empty()) entries = own_shard(all_scenarios());

  uint64_t total = 0;
  for (const scenario_entry& entry : entries) {
    for (const std::string& check : given.checks) {
      for (goal& each : entry.quick.goals) each.times = 0;
      const std::clock_t start = std::clock();
      const finding found = search(check, entry, given);
      if (found.runs == 0) continue;
      total += found.runs;
      std::printf("%-24s %-8s %9" PRIu64 " runs %7.2f s  %s\n", entry.name.c_str(), check.c_str(),
                  found.runs, double(std::clock() - start) / CLOCKS_PER_SEC,
                  found.failure.empty() ? "clean" : found.failure.c_str());
      std::fflush(stdout);
      if (found.failure.empty()) {
        review_goals(entry, given);
        continue;
      }
      std::printf("Repeat it with: tools/verify replay %s\n", found.seed.c_str());
      show(found.seed, given.events);
      throw bench::error("the failure did not repeat: the scenario has a hidden source of chance");
    }
  }
  if (total == 0) throw bench::error("these scenarios have no such check");
  std::printf("%" PRIu64 " runs, all clean\n", total);
}

void run(int argc, char** argv) {
  options given;
  bool list = false;
  bench::command_line line("tools/verify", "Runs scenarios on simulated threads.");
  line.option("--checks", given.checks, "which to run; the commands model and schedules narrow it");
  line.option("--only", given.only, "the scenarios to run; all by default");
  line.flag("--list", list, "print the scenarios' names");
  line.option("--effort", given.effort, 0.001, 1e6, "multiplies the quick number of seeds");
  line.option("--count", given.count, 1, UINT32_MAX, "this many seeds for each check instead");
  line.option("--seed", given.first_seed, 1, INT64_MAX, "the first seed");
  line.option("--bound", given.bound, 0, 16,
              "preemptions in the bounded check; each scenario has a default");
  line.option("--replay", given.replay, "repeat the run that a failure named");
  line.option("--events", given.events, 0, 1'000'000, "how much of a failed run to print");
  if (!line.parse(argc, argv)) return;

  catch_signals();
  if (list) {
    for (const scenario_entry& entry : all_scenarios()) std::puts(entry.name.c_str());
  } else if (line.given("--replay")) {
    show(given.replay, given.events);
  } else {
    check_all(given);
  }
}

}  // namespace
}  // namespace grain::verify

int main(int argc, char** argv) {
  return grain::bench::run_main("verify", [&] { grain::verify::run(argc, argv); });
}
