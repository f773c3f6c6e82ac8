// Prints how a map scales on the simulated machine.
#include <algorithm>
#include <cstdio>

#include "bench/support/command_line.h"
#include "bench/support/error.h"
#include "bench/support/table.h"
#include "tests/verify/scale/study.h"
#include "tests/verify/sim/trace.h"

namespace grain::verify {
namespace {

using bench::format_fixed;
using std::to_string;

const std::vector<std::string> placement_names{"local", "interleave", "follow"};

placement parse_placement(const std::string& name) {
  const auto found = std::find(placement_names.begin(), placement_names.end(), name);
  if (found == placement_names.end()) {
    throw bench::error("placement '" + name + "' is none of local, interleave and follow");
  }
  return placement(found - placement_names.begin());
}

// Without the outermost caller.
std::string shortened(const std::string& place) { return place.substr(0, place.rfind(" < ")); }

void print(const study_plan& plan, const std::vector<stage>& stages) {
  std::vector<bench::table_row> rows{{"threads", "bases: early", "middle", "late", "ops/Mtick",
                                      "retried %", "misses/op", "local %", "busiest node %",
                                      "shared writes/op", "busiest line/op", "its writers",
                                      "written at"}};
  for (const stage& each : stages) {
    const sharing_counts& last = each.last;
    rows.push_back(
        {to_string(each.threads), to_string(each.base_nodes[0]), to_string(each.base_nodes[1]),
         to_string(each.base_nodes[2]), format_fixed(each.rate(), 0),
         format_fixed(100 * each.per_operation(last.retried), 2),
         format_fixed(each.per_operation(last.misses), 1), format_fixed(100 * each.local(), 1),
         format_fixed(100 * each.busiest_node(), 1),
         format_fixed(each.per_operation(last.shared_writes), 2),
         format_fixed(each.per_operation(last.busiest_writes), 4), to_string(last.busiest_writers),
         shortened(trace::describe({last.busiest_site})[0])});
  }
  const bench::workload& load = plan.load;
  std::printf("Simulated: %s on %u nodes, %s; %s, %s on %s %s keys\n%s\n", plan.map.c_str(),
              plan.nodes, placement_names[size_t(plan.where)].c_str(), load.name.c_str(),
              bench::to_string(load.operations).c_str(), to_string(load.keys).c_str(),
              bench::to_string(load.order).c_str(), bench::format_table(rows, 0).c_str());
}

void print_profile(const stage& done, size_t places) {
  std::vector<site> sites;
  for (const site_counts& each : done.last.sites) {
    if (sites.size() < places) sites.push_back(each.where);
  }
  const std::vector<std::string> names = trace::describe(sites);
  std::printf("Misses and waits on %u threads\n ticks %%  misses/op  remote/op\n", done.threads);
  for (size_t i = 0; i < sites.size(); ++i) {
    const site_counts& each = done.last.sites[i];
    std::printf("%8.1f %10.3f %10.3f  %s\n", 100 * double(each.ticks) / double(done.last.ticks),
                done.per_operation(each.misses), done.per_operation(each.remote_misses),
                shortened(names[i]).c_str());
  }
  std::printf("\n");
}

void run(int argc, char** argv) {
  study_plan plan{.map = "ca_map", .load = {}, .stages = {}, .nodes = 4};
  std::vector<std::string> workloads{"A", "B", "C", "D", "E", "F", "H"};
  std::string where = "local";
  std::string order = "uniform";
  std::vector<unsigned> threads{2, 4, 8, 16, 32, 64};
  uint64_t keys = 0;
  uint64_t ticks = 2'000'000;
  uint64_t operations = 0;
  unsigned places = 0;
  bench::command_line line("tools/verify scale", "Counts what simulated threads share.");
  line.option("--map", plan.map, "ca_map or lfca_map");
  line.option("--workload", workloads, "letters, or mixes such as \"w:20 r:80\"");
  line.option("--distribution", order,
              "uniform, zipfian, ascending, or partitioned among the nodes");
  line.option("--nodes", plan.nodes, 1, 64, "the machine's NUMA nodes");
  line.option("--placement", where, "local, interleave or follow");
  line.option("--threads", threads, 1, max_cores, "the stages; after several, one thread is left");
  line.option("--keys", keys, 1, 10'000'000, "a key range for all workloads");
  line.option("--ticks", ticks, 1000, uint64_t{1} << 40, "the length of a third of a stage");
  line.option("--operations", operations, 1, uint64_t{1} << 40, "the same, in place of --ticks");
  line.option("--profile", places, 1, 1000, "list so many of the costliest places in the code");
  if (!line.parse(argc, argv)) return;

  plan.where = parse_placement(where);
  catch_signals();
  const auto part = [&](uint64_t times) {
    return operations != 0 ? run_length{.operations = operations}
                           : run_length{.ticks = ticks * times};
  };
  for (const unsigned count : threads) plan.stages.push_back({count, part(1)});
  if (threads.size() > 1) plan.stages.push_back({1, part(threads.back())});
  for (const std::string& name : workloads) {
    plan.load = bench::parse_workload(name);
    plan.load.order = bench::parse_distribution(order);
    if (keys != 0) plan.load.keys = keys;
    const std::vector<stage> stages = study(plan);
    print(plan, stages);
    if (places != 0) print_profile(stages[threads.size() - 1], places);
    std::fflush(stdout);
  }
}

}  // namespace
}  // namespace grain::verify

int main(int argc, char** argv) {
  return grain::bench::run_main("verify", [&] { grain::verify::run(argc, argv); });
}
