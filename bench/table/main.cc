// The C table beside Erlang's ETS ordered_set, in alternating runs.
#include <grain/trees/table.h>

#include <algorithm>
#include <cstdlib>
#include <functional>

#include "bench/support/command_line.h"
#include "bench/support/machine.h"
#include "bench/support/median.h"
#include "bench/support/output.h"
#include "bench/support/table.h"
#include "bench/table/adapter.h"
#include "bench/table/erlang.h"
#include "bench/workload/driver.h"

namespace grain::bench {
namespace {

struct contestant {
  std::string name;
  std::function<double(const workload&, unsigned threads, double seconds, unsigned seed)> run;
};

template <class Driver>
contestant enter(const char* name, Driver& table, uint64_t keys) {
  table.fill(initial_keys(keys, distribution::uniform, 1));
  return {name, [&table](const workload& load, unsigned threads, double seconds, unsigned seed) {
            return table.run(load, threads, seconds, seed).per_microsecond();
          }};
}

struct settings {
  std::vector<std::string> workloads = {"A", "B", "C"};
  std::vector<unsigned> threads = {1, 2};
  uint64_t keys = 1'000'000;
  double seconds = 0.16;
  unsigned repeats = 5;
};

// The median rate of each contestant. A first round, which is not counted, lets them adapt.
std::vector<double> contest(const std::vector<contestant>& all, const settings& chosen,
                            const workload& load, unsigned threads, unsigned& seed, output& out) {
  std::vector<std::vector<double>> samples(all.size());
  for (unsigned round = 0; round <= chosen.repeats; ++round) {
    for (size_t i = 0; i < all.size(); ++i) {
      const double rate = all[i].run(load, threads, chosen.seconds, ++seed);
      if (round != 0) samples[i].push_back(rate);
    }
  }
  std::vector<double> medians(all.size());
  std::transform(samples.begin(), samples.end(), medians.begin(), median);
  for (size_t i = 0; i < all.size(); ++i) {
    out.add_row("speed", {{"workload", load.name},
                          {"mix", describe_mix(load)},
                          {"table", all[i].name},
                          {"threads", threads},
                          {"ops_per_us", medians[i]},
                          {"samples", samples[i]}});
  }
  return medians;
}

workload point_workload(const std::string& name, uint64_t keys) {
  workload load = parse_workload(name);
  if (load.operations.scan != 0 || load.operations.update != 0 || load.operations.next != 0 ||
      load.set != key_set::integers) {
    throw error("workload '" + name + "' is not only inserts, erases and lookups of numbers");
  }
  load.keys = keys;
  return load;
}

void compare(const settings& chosen, output& out) {
  std::vector<workload> loads;
  for (const std::string& name : chosen.workloads) {
    loads.push_back(point_workload(name, chosen.keys));
  }
  require_memory("filling the tables", 320 * chosen.keys, "--keys");
  const char* script = std::getenv("GRAIN_ETS_SCRIPT");
  if (script == nullptr) throw error("GRAIN_ETS_SCRIPT must name ets.escript; tools/bench sets it");
  erlang peer(script, chosen.keys);
  driver<table_adapter<GRAIN_TABLE_CA>> ca;
  driver<table_adapter<GRAIN_TABLE_LFCA>> lfca;
  std::vector<contestant> all = {enter("ca", ca, chosen.keys), enter("lfca", lfca, chosen.keys)};
  const auto first_ets = static_cast<std::ptrdiff_t>(all.size());
  for (const char* name : {"ets", "ets_read", "ets_central", "ets_binary", "loop"}) {
    all.push_back({name, [&peer, name](const workload& load, unsigned threads, double seconds,
                                       unsigned seed) {
                     return peer.run(name, load.operations, threads, seconds, seed);
                   }});
  }

  std::vector<table_row> rates = {{"workload", "threads"}};
  for (const contestant& one : all) rates[0].push_back(one.name);
  std::vector<table_row> ratios = {
      {"workload", "threads", "best ETS", "ca", "ca, less the loop", "lfca"}};
  unsigned seed = 0;
  for (const workload& load : loads) {
    for (const unsigned threads : chosen.threads) {
      const std::vector<double> rate = contest(all, chosen, load, threads, seed, out);
      rates.push_back({load.name, std::to_string(threads)});
      for (const double figure : rate) rates.back().push_back(format_figure(figure));

      const auto best = std::max_element(rate.begin() + first_ets, rate.end() - 1);
      const double time_in_ets = 1 / *best - 1 / rate.back();
      ratios.push_back({load.name, std::to_string(threads), all[best - rate.begin()].name,
                        format_fixed(rate[0] / *best, 2),
                        time_in_ets > 0 ? format_fixed(rate[0] * time_in_ets, 2) : "-",
                        format_fixed(rate[1] / *best, 2)});
    }
  }
  ca.check();
  lfca.check();

  out.print("Operations per microsecond on " + cpu_model() + ", medians of " +
            std::to_string(chosen.repeats) + " runs\n" + format_table(rates, 2) +
            "\nTimes the best ETS setting\n" + format_table(ratios, 3) + '\n');
  out.print(
      "ca, lfca     the C calls, with 8-byte keys and values, and the C++ loop that drives them\n"
      "ets          ordered_set with write_concurrency and integer keys, and its Erlang loop\n"
      "ets_read     the same with read_concurrency\n"
      "ets_central  the same without decentralized_counters\n"
      "ets_binary   the same with 8-byte binaries as keys\n"
      "loop         the Erlang loop alone. 'Less the loop' takes its time off ETS's, and none off "
      "grain's\n");
}

void run(int argc, char** argv) {
  settings chosen;
  command_line flags("tools/bench table", "The C table beside Erlang's ETS ordered_set.");
  flags.option("--workload", chosen.workloads, "Letters, or mixes such as 'w:20 r:80'; no ranges");
  flags.option("--threads", chosen.threads, 1, 1024, "Thread counts");
  flags.option("--keys", chosen.keys, 2, 100'000'000, "The key range, for every workload");
  flags.option("--seconds", chosen.seconds, 0.001, 3600, "The length of each run");
  flags.option("--repeats", chosen.repeats, 1, 1000, "The runs behind each median");
  output out("table");
  if (!out.parse(flags, argc, argv)) return;
  compare(chosen, out);
  out.settings({{"keys", chosen.keys}, {"seconds", chosen.seconds}, {"repeats", chosen.repeats}});
  out.finish();
}

}  // namespace
}  // namespace grain::bench

int main(int argc, char** argv) {
  return grain::bench::run_main("bench table", [&] { grain::bench::run(argc, argv); });
}
