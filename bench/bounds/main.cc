// What stalls, crowds of threads and removals cost each map in memory and in pauses.
#include <algorithm>

#include "bench/bounds/cases.h"
#include "bench/support/child_process.h"
#include "bench/support/command_line.h"
#include "bench/support/median.h"
#include "bench/support/output.h"
#include "bench/support/progress.h"
#include "bench/support/table.h"

namespace grain::bench {
namespace {

template <class Named>
std::vector<std::string> names_of(const std::vector<Named>& all) {
  std::vector<std::string> names(all.size());
  std::ranges::transform(all, names.begin(), &Named::name);
  return names;
}

template <class Named>
const Named& named(const std::vector<Named>& all, const std::string& name) {
  return *std::ranges::find(all, name, &Named::name);
}

// The median of each figure, over runs that each have a new process.
figures measure(const trouble& what, const subject_kind& kind, const case_settings& chosen,
                unsigned repeats) {
  std::array<std::vector<double>, 2> samples;
  for (unsigned n = 0; n < repeats; ++n) {
    child_process<int, figures> child([&](int) { return what.run(kind, chosen); });
    const figures got = child.ask(0);
    for (size_t i = 0; i < got.size(); ++i) samples[i].push_back(got[i]);
  }
  return {median(samples[0]), median(samples[1])};
}

void run(int argc, char** argv) {
  case_settings chosen;
  std::vector<std::string> cases = names_of(troubles());
  std::vector<std::string> maps = names_of(subject_kinds());
  unsigned repeats = 3;
  command_line flags("tools/bench bounds", "Memory and pauses when threads stall, idle or end.");
  flags.subset("--cases", cases, "case");
  flags.subset("--maps", maps, "map");
  flags.option("--seconds", chosen.seconds, 0.001, 86'400, "The length of a stall, or of churn");
  flags.option("--threads", chosen.threads, 1, 100'000, "The threads of idle");
  flags.option("--keys", chosen.keys, 100, 1'000'000'000, "The items of sparse and clear");
  flags.option("--small-maps", chosen.small_maps, 1, 10'000'000, "The maps of small");
  flags.option("--repeats", repeats, 1, 1000, "The runs behind each median");
  output out("bounds");
  if (!out.parse(flags, argc, argv)) return;

  std::vector<table_row> rows{{"case", "measure"}};
  rows[0].insert(rows[0].end(), maps.begin(), maps.end());
  progress steps(cases.size() * maps.size());
  for (const std::string& name : cases) {
    const trouble& what = named(troubles(), name);
    const size_t first = rows.size();
    for (const std::string& each : what.measures) rows.push_back({name, each});
    for (const std::string& map : maps) {
      steps.step(std::string(name).append(" ").append(map));
      const figures got = measure(what, named(subject_kinds(), map), chosen, repeats);
      for (size_t i = 0; i < got.size(); ++i) {
        rows[first + i].push_back(format_fixed(got[i], 2));
        out.add_row(
            "bounds",
            {{"case", name}, {"map", map}, {"measure", what.measures[i]}, {"value", got[i]}});
      }
    }
  }
  steps.clear();
  out.print(format_table(rows, 2));
  out.settings({{"seconds", chosen.seconds},
                {"threads", chosen.threads},
                {"keys", chosen.keys},
                {"small_maps", chosen.small_maps},
                {"repeats", repeats}});
  out.finish();
}

}  // namespace
}  // namespace grain::bench

int main(int argc, char** argv) {
  return grain::bench::run_main("bench bounds", [&] { grain::bench::run(argc, argv); });
}
