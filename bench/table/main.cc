// The C table beside Erlang's ETS ordered_set, in alternating runs. docs/erlang.md has the method.
#include <grain/trees/table.h>

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <map>

#include "bench/support/command_line.h"
#include "bench/support/machine.h"
#include "bench/support/median.h"
#include "bench/support/output.h"
#include "bench/support/table.h"
#include "bench/table/adapter.h"
#include "bench/table/erlang.h"
#include "bench/workload/driver.h"
#include "bench/workload/key_list.h"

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
  std::vector<std::string> key_sets = {"integers", "ycsb"};
  std::vector<unsigned> threads = {1, 2};
  uint64_t keys = 1'000'000;
  double seconds = 0.16;
  unsigned repeats = 5;
};

// The settings of ets.escript that store the same binaries as the NIF, and those that store
// integers.
const std::vector<std::string> ets_on_binaries = {"ets_binary", "ets_binary_read",
                                                  "ets_binary_central", "ets_binary_plain"};
const std::vector<std::string> ets_on_integers = {"ets", "ets_read", "ets_central", "ets_plain"};

using rates = std::map<std::string, double>;

const std::string& fastest(const std::vector<std::string>& names, const rates& rate) {
  return *std::ranges::max_element(names, {}, [&](const auto& name) { return rate.at(name); });
}

// The median rate of each contestant. A first round, which is not counted, lets them adapt.
rates contest(const std::vector<contestant>& all, const settings& chosen, const workload& load,
              unsigned threads, unsigned& seed, output& out) {
  std::vector<std::vector<double>> samples(all.size());
  for (unsigned round = 0; round <= chosen.repeats; ++round) {
    for (size_t i = 0; i < all.size(); ++i) {
      const double rate = all[i].run(load, threads, chosen.seconds, ++seed);
      if (round != 0) samples[i].push_back(rate);
    }
  }
  rates medians;
  for (size_t i = 0; i < all.size(); ++i) {
    medians[all[i].name] = median(samples[i]);
    out.add_row(load.set == key_set::ycsb ? "ycsb_speed" : "speed",
                {{"workload", load.name},
                 {"mix", describe_mix(load)},
                 {"table", all[i].name},
                 {"threads", threads},
                 {"ops_per_us", medians[all[i].name]},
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

std::string from_environment(const std::string& name, const std::string& what) {
  const char* value = std::getenv(name.c_str());
  if (value == nullptr) throw error(name + " must name " + what + "; tools/bench sets it");
  return value;
}

class comparison {
 public:
  comparison(const settings& chosen, std::vector<workload> loads, output& out)
      : chosen_(chosen),
        loads_(std::move(loads)),
        out_(out),
        peer_(from_environment("GRAIN_ETS_SCRIPT", "ets.escript"),
              from_environment("GRAIN_ERLANG_CLIENT", "the folder of grain_table.beam"),
              chosen.keys) {}

  void run_on_integers() {
    driver<table_adapter<GRAIN_TABLE_CA>> ca;
    driver<table_adapter<GRAIN_TABLE_LFCA>> lfca;
    std::vector<contestant> all = {enter("ca", ca, chosen_.keys),
                                   enter("lfca", lfca, chosen_.keys)};
    enter_erlang(ets_on_integers, all);
    run(key_set::integers, std::move(all));
    ca.check();
    lfca.check();
  }

  void run_on_ycsb() {
    peer_.use_keys(std::get<word_list>(generate_keys(key_set::ycsb, chosen_.keys)));
    run(key_set::ycsb, {});
  }

  void print() const {
    out_.print("Operations per microsecond on " + cpu_model() + ", medians of " +
               std::to_string(chosen_.repeats) + " runs\n" + rates_ +
               "From Erlang, the NIF beside the best setting of ETS on the same binaries\n" +
               format_table(nif_ratios_, 4) + '\n');
    if (c_ratios_.size() > 1) {
      out_.print("On integers, times the best setting of ETS with either form of key\n" +
                 format_table(c_ratios_, 3) + '\n');
    }
    out_.print(
        "nif         the Erlang client, grain_table, with binaries as keys and 8-byte values\n"
        "ets_binary  ordered_set with write_concurrency, with the same binaries and the same loop\n"
        "ets         the same with integers as keys and values\n"
        "..._read    with read_concurrency too\n"
        "..._central without decentralized_counters\n"
        "..._plain   without write_concurrency\n"
        "ca, lfca    the C calls, with 8-byte keys and values, and the C++ loop that drives them\n"
        "loop        the Erlang loop alone. 'Less the loop' takes its time off ETS's, and none off "
        "grain's\n");
  }

 private:
  void enter_erlang(const std::vector<std::string>& names, std::vector<contestant>& all) {
    for (const std::string& name : names) {
      all.push_back({name, [this, name](const workload& load, unsigned threads, double seconds,
                                        unsigned seed) {
                       return peer_.run(name, load.operations, threads, seconds, seed);
                     }});
    }
  }

  void run(key_set set, std::vector<contestant> all) {
    enter_erlang(ets_on_binaries, all);
    enter_erlang({"nif", "loop"}, all);
    std::vector<table_row> rows = {{to_string(set) + " keys; workload, threads"}};
    for (const contestant& one : all) rows.push_back({one.name});
    for (workload load : loads_) {
      load.set = set;
      for (const unsigned threads : chosen_.threads) {
        const rates rate = contest(all, chosen_, load, threads, seed_, out_);
        rows[0].push_back(load.name + ", " + std::to_string(threads));
        for (size_t i = 0; i < all.size(); ++i) {
          rows[i + 1].push_back(format_figure(rate.at(all[i].name)));
        }
        add_nif_ratio(load, threads, rate);
        if (set == key_set::integers) add_c_ratios(load, threads, rate);
      }
    }
    rates_ += format_table(rows, 1) + '\n';
  }

  void add_nif_ratio(const workload& load, unsigned threads, const rates& rate) {
    const std::string& best = fastest(ets_on_binaries, rate);
    const double ratio = rate.at("nif") / rate.at(best);
    nif_ratios_.push_back({to_string(load.set), load.name, std::to_string(threads), best,
                           format_figure(rate.at(best)), format_figure(rate.at("nif")),
                           format_fixed(ratio, 2)});
    out_.add_row("nif_ratios", {{"key_set", to_string(load.set)},
                                {"workload", load.name},
                                {"threads", threads},
                                {"best_ets", best},
                                {"ratio_to_ets", ratio}});
  }

  void add_c_ratios(const workload& load, unsigned threads, const rates& rate) {
    const std::string name =
        fastest({fastest(ets_on_integers, rate), fastest(ets_on_binaries, rate)}, rate);
    const double best = rate.at(name);
    const double time_in_ets = 1 / best - 1 / rate.at("loop");
    c_ratios_.push_back({load.name, std::to_string(threads), name,
                         format_fixed(rate.at("nif") / best, 2),
                         format_fixed(rate.at("ca") / best, 2),
                         time_in_ets > 0 ? format_fixed(rate.at("ca") * time_in_ets, 2) : "-",
                         format_fixed(rate.at("lfca") / best, 2)});
  }

  const settings& chosen_;
  std::vector<workload> loads_;
  output& out_;
  erlang peer_;
  unsigned seed_ = 0;
  std::string rates_;
  std::vector<table_row> nif_ratios_ = {
      {"keys", "workload", "processes", "best ETS", "ETS", "nif", "ratio"}};
  std::vector<table_row> c_ratios_ = {
      {"workload", "threads", "best ETS", "nif", "ca", "ca, less the loop", "lfca"}};
};

void compare(const settings& chosen, output& out) {
  std::vector<workload> loads;
  for (const std::string& name : chosen.workloads) {
    loads.push_back(point_workload(name, chosen.keys));
  }
  require_memory("filling the tables", 640 * chosen.keys, "--keys");
  comparison all(chosen, std::move(loads), out);
  const auto wants = [&](const char* set) { return std::ranges::count(chosen.key_sets, set) != 0; };
  if (wants("integers")) all.run_on_integers();
  if (wants("ycsb")) all.run_on_ycsb();
  all.print();
}

void run(int argc, char** argv) {
  settings chosen;
  command_line flags("tools/bench table", "The C table beside Erlang's ETS ordered_set.");
  flags.option("--workload", chosen.workloads, "Letters, or mixes such as 'w:20 r:80'; no ranges");
  flags.subset("--key-set", chosen.key_sets, "key set");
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
