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

// A fault counts as caught only within the runs that every quick check makes of the shipped code.
finding search(const fault& seeded, uint64_t limit = UINT64_MAX) {
  const scenario_entry& entry = find_scenario(seeded.scenario);
  if (seeded.check == std::string("model")) {
    return search_model(entry, {1, std::min<uint64_t>(limit, entry.quick.model)});
  }
  return search_random(entry, {1, std::min<uint64_t>(limit, entry.quick.random)});
}

// Returns what is wrong, or nothing.
std::string try_fault(const fault& seeded, size_t events) {
  active_fault = int(&seeded - all_faults.data());
  const finding found = search(seeded);
  if (found.failure.empty()) return "NOT CAUGHT";
  if (replay(found.seed) != found.failure) return "DOES NOT REPLAY from " + found.seed;
  if (events != 0) trace::print(events);

  active_fault = -1;
  const finding control = search(seeded, found.runs);
  if (!control.failure.empty()) return "FAILS WITHOUT THE FAULT: " + control.failure;
  std::printf("%-26s %-6s run %-6" PRIu64 " %.58s\n", seeded.name, seeded.check, found.runs,
              found.failure.c_str());
  return "";
}

void run(int argc, char** argv) {
  std::string only;
  bench::command_line line("tools/verify faults", "Shows that each seeded fault is caught.");
  line.option("--only", only, "try one fault, and print the run that catches it");
  if (!line.parse(argc, argv)) return;

  catch_signals();
  size_t tried = 0;
  size_t missed = 0;
  for (const fault& seeded : all_faults) {
    if (!only.empty() && only != seeded.name) continue;
    ++tried;
    const std::string wrong = try_fault(seeded, only.empty() ? 0 : 60);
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
