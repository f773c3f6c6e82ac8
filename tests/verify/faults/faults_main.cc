// Shows that the checks can fail: switches on each seeded fault, and looks for it.
#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <string>

#include "bench/support/command_line.h"
#include "tests/verify/faults/fault.h"
#include "tests/verify/sim/search.h"
#include "tests/verify/sim/trace.h"

namespace grain::verify {
namespace {

bool is_model(const fault& seeded) { return seeded.check == std::string("model"); }
bool is_freeze(const fault& seeded) { return seeded.check == std::string("freeze"); }

finding search(const fault& seeded, seeds range) {
  const scenario_entry& entry = find_scenario(seeded.scenario);
  if (is_freeze(seeded)) return search_freezes(entry, range);
  return is_model(seeded) ? search_model(entry, range) : search_random(entry, range);
}

// A fault counts as caught only within the runs that every quick check makes of the shipped code.
uint64_t quick_runs(const fault& seeded) {
  const plan& quick = find_scenario(seeded.scenario).quick;
  return is_model(seeded) ? quick.model : is_freeze(seeded) ? quick.freezes : quick.random;
}

// Returns what is wrong, or nothing.
std::string try_fault(const fault& seeded, uint64_t first_seed, size_t events) {
  active_fault = int(&seeded - all_faults.data());
  const finding found = search(seeded, {first_seed, quick_runs(seeded)});
  if (found.failure.empty()) return "NOT CAUGHT";
  if (replay(found.seed) != found.failure) return "DOES NOT REPLAY from " + found.seed;
  if (events != 0) trace::print(events);

  active_fault = -1;
  const finding control = search(seeded, {first_seed, std::min(found.runs, quick_runs(seeded))});
  if (!control.failure.empty()) return "FAILS WITHOUT THE FAULT: " + control.failure;
  std::printf("%-26s %-6s run %-6" PRIu64 " %.58s\n", seeded.name, seeded.check, found.runs,
              found.failure.substr(0, found.failure.find('\n')).c_str());
  return "";
}

void run(int argc, char** argv) {
  std::string only;
  uint64_t first_seed = 1;
  bench::command_line line("tools/verify faults", "Shows that each seeded fault is caught.");
  line.option("--only", only, "try one fault, and print the run that catches it");
  line.option("--seed", first_seed, 1, INT64_MAX, "the first seed");
  if (!line.parse(argc, argv)) return;

  catch_signals();
  size_t tried = 0;
  size_t missed = 0;
  for (const fault& seeded : all_faults) {
    if (!only.empty() && only != seeded.name) continue;
    ++tried;
    const std::string wrong = try_fault(seeded, first_seed, only.empty() ? 0 : 60);
    if (wrong.empty()) continue;
    std::printf("%-26s %s\n", seeded.name, wrong.c_str());
    ++missed;
  }
  if (tried == 0) throw bench::error("there is no fault named '" + only + "'");
  std::printf("%zu of %zu seeded faults caught\n", tried - missed, tried);
  if (missed != 0) throw bench::error("the checks miss a seeded fault");
}

}  // namespace
}  // namespace grain::verify

int main(int argc, char** argv) {
  return grain::bench::run_main("verify", [&] { grain::verify::run(argc, argv); });
}
