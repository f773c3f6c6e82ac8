// Tortures the library as it ships, on real threads.
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cinttypes>
#include <csignal>
#include <cstdio>
#include <string_view>
#include <thread>

#include "bench/support/command_line.h"
#include "tests/verify/torture/round.h"
#include "tests/verify/torture/victim.h"

namespace grain::verify {
namespace {

// A session takes well under a second.
constexpr unsigned hang_seconds = 240;
// A session may be too short to adapt, but not so many in a row.
constexpr unsigned sessions_to_adapt = 32;
// Half of the sessions have too few keys to fill a leaf.
constexpr unsigned sessions_to_reach_goals = 256;

std::vector<victim>& all_victims() {
  static std::vector<victim> all;
  return all;
}

void report_hang(int /*signal*/) {
  constexpr std::string_view words = "torture: a session hangs\n";
  [[maybe_unused]] const auto written = write(STDERR_FILENO, words.data(), words.size());
  std::abort();
}

std::vector<victim> choose_victims(const std::vector<std::string>& names) {
  std::vector<victim> chosen;
  const auto& all = all_victims();
  for (const std::string& name : names) {
    const auto found =
        std::find_if(all.begin(), all.end(), [&](const victim& each) { return each.name == name; });
    if (found == all.end()) throw bench::error("there is nothing named '" + name + "' to torture");
    chosen.emplace_back(*found).share = 1;
  }
  if (names.empty()) {
    std::copy_if(all.begin(), all.end(), std::back_inserter(chosen),
                 [](const victim& each) { return each.share != 0; });
  }
  return chosen;
}

tally torture(const victim& target, double seconds, unsigned threads, uint64_t seed) {
  using clock = std::chrono::steady_clock;
  const auto end = clock::now() + std::chrono::duration<double>(seconds);
  bench::rng chance(seed);
  tally done;
  for (goal& each : target.goals) each.times = 0;
  for (unsigned sessions = 1;; ++sessions) {
    alarm(hang_seconds);
    target.session(chance, threads, done);
    const auto missed = std::find_if(target.goals.begin(), target.goals.end(),
                                     [](const goal& each) { return each.times == 0; });
    if (missed != target.goals.end()) {
      if (sessions >= sessions_to_reach_goals)
        convict((std::string("the victim never reached its goal: ") + missed->name).c_str());
    } else if (target.adapts && done.adaptations == 0) {
      if (sessions == sessions_to_adapt) convict("the victim never adapted");
    } else if (clock::now() >= end) {
      return done;
    }
  }
}

void run(int argc, char** argv) {
  double seconds = 8;
  unsigned threads = std::clamp(4 * std::thread::hardware_concurrency(), 8U, 32U);
  uint64_t seed = 1;
  std::vector<std::string> only;
  bool list = false;
  bench::command_line line("tools/verify torture", "Tortures the library on real threads.");
  line.option("--seconds", seconds, 0.01, 1e7, "how long, in all");
  line.option("--threads", threads, 2, 1024, "the most threads at once");
  line.option("--seed", seed, 0, INT64_MAX, "decides the calls, but not their timing");
  line.option("--only", only, "what to torture; all by default");
  line.flag("--list", list, "print the names");
  if (!line.parse(argc, argv)) return;
  if (list) {
    for (const victim& each : all_victims()) std::puts(each.name.c_str());
    return;
  }

  std::signal(SIGALRM, report_hang);
  const std::vector<victim> chosen = choose_victims(only);
  double shares = 0;
  for (const victim& each : chosen) shares += each.share;
  std::printf("%-16s %12s %10s %12s %12s\n", "", "operations", "unjudged", "refusals",
              "adaptations");
  for (const victim& each : chosen) {
    std::printf("%-16s", each.name.c_str());
    std::fflush(stdout);
    const tally done = torture(each, seconds * each.share / shares, threads, seed);
    std::printf(" %12" PRIu64 " %10" PRIu64 " %12" PRIu64 " %12" PRIu64 "\n", done.operations,
                done.unjudged, done.refused, done.adaptations);
    for (const goal& one : each.goals) std::printf("%29" PRIu64 " times %s\n", one.times, one.name);
  }
  std::puts("clean");
}

}  // namespace

bool add_victim(victim target) {
  all_victims().push_back(std::move(target));
  return true;
}

}  // namespace grain::verify

int main(int argc, char** argv) {
  return grain::bench::run_main("torture", [&] { grain::verify::run(argc, argv); });
}
