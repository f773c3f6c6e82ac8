// The allocator benchmark: runs each allocator's worker in turn, and prints the medians.
#include <unistd.h>

#include <algorithm>
#include <array>
#include <sstream>
#include <string>
#include <vector>

#include "bench/alloc/contestant.h"
#include "bench/support/command_line.h"
#include "bench/support/machine.h"
#include "bench/support/median.h"
#include "bench/support/output.h"
#include "bench/support/progress.h"
#include "bench/support/table.h"

namespace grain::bench {
namespace {

using names = std::vector<std::string>;

struct measure {
  const char* table;
  const char* json_name;
  const char* title;
  bool more_is_better;
};

// Those of one table are in the order in which a worker prints them.
constexpr measure measures[] = {
    {"speed", "ops_per_us", "Operations per microsecond", true},
    {"speed", "burst_p99_ns", "p99 of a burst of 32 operations, ns", false},
    {"speed", "peak_mib", "Peak resident memory of the process, MiB", false},
    {"resident", "unasked_mib", "Resident memory after most blocks are freed, MiB", false},
    {"resident", "purged_mib", "The same after the allocator's purge call, MiB", false}};

// The runs of one allocator on one workload.
struct samples {
  std::string table;
  std::string failure;  // If a run failed, there are no figures.
  // Empty for the measures of another table.
  std::array<std::vector<double>, std::size(measures)> of;

  // Returns whether the worker's output had figures. A library may have printed lines of its own.
  bool add(const names& lines) {
    for (const std::string& line : lines) {
      std::istringstream words(line);
      words >> table;
      bool found = false;
      for (size_t m = 0; m < std::size(measures); ++m) {
        if (table != measures[m].table) continue;
        found = static_cast<bool>(words >> of[m].emplace_back());
      }
      if (found) return true;
    }
    return false;
  }
};

names lines_of(const std::string& text) {
  names lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) {
    if (!line.empty()) lines.push_back(line);
  }
  return lines;
}

// One allocator's crash must not cost the figures of the others.
void run_once(const contestant& allocator, const std::string& arguments, samples& runs) {
  if (!runs.failure.empty()) return;
  try {
    if (!runs.add(lines_of(allocator.run(arguments)))) {
      throw error("the worker for " + allocator.name + " printed no figures");
    }
  } catch (const error& cause) {
    runs = {};
    runs.failure = cause.what();
  }
}

std::string listed(const std::vector<contestant>& all) {
  std::string text;
  for (const contestant& each : all) text += (text.empty() ? "" : ", ") + each.name;
  return text;
}

const contestant* named(const std::vector<contestant>& all, const std::string& name) {
  for (const contestant& each : all) {
    if (each.name == name) return &each;
  }
  return nullptr;
}

// The flag's value was split at its commas. This joins the parts of a path that has some.
names whole_paths(const names& parts) {
  names paths;
  for (size_t first = 0; first < parts.size(); ++first) {
    std::string joined = paths.emplace_back(parts[first]);
    for (size_t next = first + 1; next < parts.size(); ++next) {
      joined += "," + parts[next];
      if (access(joined.c_str(), F_OK) != 0) continue;
      paths.back() = joined;
      first = next;
    }
  }
  return paths;
}

// Those that are `wanted`, in that order, and then the libraries that are not among them.
std::vector<contestant> choose(std::vector<contestant> known, names wanted,
                               const names& libraries) {
  for (const std::string& path : whole_paths(libraries)) {
    const contestant added = preloaded(path);
    if (named(known, added.name) != nullptr) {
      throw error(added.origin + ": there is already an allocator named '" + added.name + "'");
    }
    known.push_back(added);
    if (std::count(wanted.begin(), wanted.end(), added.name) == 0) wanted.push_back(added.name);
  }
  std::vector<contestant> chosen;
  for (const std::string& name : wanted) {
    const contestant* found = named(known, name);
    if (found == nullptr) {
      throw error("there is no allocator '" + name + "'; give any of " + listed(known));
    }
    found->check();
    chosen.push_back(*found);
  }
  return chosen;
}

// `results` is by workload, then by allocator. Empty if no workload has this measure.
std::string table_of(size_t m, const names& workloads, const std::vector<contestant>& allocators,
                     const std::vector<std::vector<samples>>& results) {
  std::vector<table_row> rows = {{"workload"}};
  for (const contestant& each : allocators) rows[0].push_back(each.name);
  if (allocators.size() > 1) rows[0].push_back(allocators[0].name + " / best other");
  for (size_t w = 0; w < workloads.size(); ++w) {
    const auto has_figures = [m](const samples& runs) { return !runs.of[m].empty(); };
    if (std::none_of(results[w].begin(), results[w].end(), has_figures)) continue;
    table_row& row = rows.emplace_back(1, workloads[w]);
    std::vector<double> medians;
    for (const samples& runs : results[w]) {
      if (has_figures(runs)) medians.push_back(median(runs.of[m]));
      row.push_back(has_figures(runs) ? format_figure(medians.back()) : "failed");
    }
    if (medians.size() == 1 || !has_figures(results[w][0])) continue;
    const auto [least, most] = std::minmax_element(medians.begin() + 1, medians.end());
    row.push_back(format_fixed(medians[0] / *(measures[m].more_is_better ? most : least), 2));
  }
  if (rows.size() == 1) return {};
  return std::string("\n") + measures[m].title + '\n' + format_table(rows);
}

record describe(const std::string& workload, const std::string& allocator, unsigned threads,
                const samples& runs) {
  record row = {{"workload", workload}, {"allocator", allocator}, {"threads", threads}};
  for (size_t m = 0; m < std::size(measures); ++m) {
    if (!runs.of[m].empty()) row.emplace_back(measures[m].json_name, median(runs.of[m]));
  }
  if (!runs.of[0].empty()) row.emplace_back("samples", runs.of[0]);
  return row;
}

void run(int argc, char** argv) {
  const std::vector<contestant> defaults = default_contestants();
  names wanted;
  for (const contestant& each : defaults) wanted.push_back(each.name);
  names libraries;
  names workloads = lines_of(defaults[0].run(""));
  unsigned threads = allowed_cpus().size() > 1 ? 2 : 1;
  unsigned rounds = 5;
  double seconds = 0.3;
  command_line flags("tools/bench alloc", "Compares allocators, each in a process of its own.");
  flags.option("--allocators", wanted, "Any of these; the first is compared with the rest");
  flags.option("--preload", libraries,
               "Paths of shared libraries; adds the malloc of each, under its file's name");
  flags.subset("--workload", workloads, "workload");
  flags.option("--threads", threads, 1, 1024, "Threads in each run");
  flags.option("--repeats", rounds, 1, 1000, "Runs of each allocator on each workload");
  flags.option("--seconds", seconds, 0.001, 100, "The length of each run");
  output out("alloc");
  if (!out.parse(flags, argc, argv)) return;
  const std::vector<contestant> allocators = choose(defaults, wanted, libraries);

  std::vector results(workloads.size(), std::vector<samples>(allocators.size()));
  names failures;
  progress steps(workloads.size() * allocators.size() * rounds);
  const std::string how = " " + std::to_string(threads) + " " + std::to_string(seconds);
  for (size_t w = 0; w < workloads.size(); ++w) {
    for (size_t turn = 0; turn < rounds * allocators.size(); ++turn) {
      const size_t a = turn % allocators.size();
      steps.step(workloads[w] + " with " + allocators[a].name);
      run_once(allocators[a], workloads[w] + how, results[w][a]);
    }
    for (size_t a = 0; a < allocators.size(); ++a) {
      const samples& runs = results[w][a];
      if (!runs.failure.empty()) {
        failures.push_back(runs.failure);
        continue;
      }
      out.add_row(runs.table, describe(workloads[w], allocators[a].name, threads, runs));
    }
  }
  steps.clear();
  if (failures.size() == workloads.size() * allocators.size()) throw error(failures.front());
  out.print(cpu_model() + "; threads: " + std::to_string(threads) + "; medians of " +
            std::to_string(rounds) + " alternating runs\n");
  for (size_t m = 0; m < std::size(measures); ++m) {
    out.print(table_of(m, workloads, allocators, results));
  }
  out.settings({{"seconds", seconds}, {"repeats", rounds}});
  out.finish();
  if (!failures.empty()) throw error(failures.front());
}

}  // namespace
}  // namespace grain::bench

int main(int argc, char** argv) {
  return grain::bench::run_main("bench alloc", [&] { grain::bench::run(argc, argv); });
}
