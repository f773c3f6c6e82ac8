// RocksDB with grain's memtable and with its own skip list, in alternating rounds.
#include <array>
#include <string>
#include <vector>

#include "bench/rocksdb/trial.h"
#include "bench/support/child_process.h"
#include "bench/support/command_line.h"
#include "bench/support/machine.h"
#include "bench/support/median.h"
#include "bench/support/output.h"
#include "bench/support/table.h"

namespace grain::bench {
namespace {

constexpr std::array<const char*, 2> memtables = {"skip list", "grain"};

struct settings {
  std::vector<unsigned> threads = {1, 2};
  uint64_t keys = 1'000'000;
  unsigned value_size = 100;
  unsigned repeats = 3;
  bool is_reversed = false;
};

using rounds = std::array<std::vector<trial_result>, memtables.size()>;

// Each round has a process of its own, so that none inherits the heap of another.
rounds contest(const trial_input& input, const settings& chosen, unsigned threads) {
  rounds results;
  for (unsigned round = 0; round < chosen.repeats; ++round) {
    for (size_t turn = 0; turn < memtables.size(); ++turn) {
      const size_t which = (round + turn) % memtables.size();
      child_process<trial_settings, trial_result> child(
          [&](const trial_settings& asked) { return run_trial(input, asked); });
      results[which].push_back(
          child.ask({which == 1, chosen.is_reversed, threads, chosen.value_size}));
    }
  }
  return results;
}

table_row speed_row(const rounds& results, size_t phase, unsigned threads, output& out) {
  std::array<double, memtables.size()> medians{};
  for (size_t which = 0; which < memtables.size(); ++which) {
    std::vector<double> samples;
    for (const trial_result& one : results[which]) samples.push_back(one.per_microsecond[phase]);
    medians[which] = median(samples);
    out.add_row("speed", {{"phase", std::string(phase_names[phase])},
                          {"memtable", std::string(memtables[which])},
                          {"threads", threads},
                          {"ops_per_us", medians[which]},
                          {"samples", samples}});
  }
  return {phase_names[phase], std::to_string(threads), format_figure(medians[0]),
          format_figure(medians[1]), format_fixed(medians[1] / medians[0], 2)};
}

table_row memory_row(const rounds& results, unsigned threads, output& out) {
  table_row row = {std::to_string(threads)};
  for (size_t which = 0; which < memtables.size(); ++which) {
    const double bytes = results[which].back().bytes_per_entry;
    out.add_row("memory", {{"memtable", std::string(memtables[which])},
                           {"threads", threads},
                           {"bytes_per_entry", bytes}});
    row.push_back(format_figure(bytes));
  }
  return row;
}

void compare(const settings& chosen, output& out) {
  require_memory("filling the memtable", chosen.keys * (2 * uint64_t{chosen.value_size} + 350),
                 "--keys");
  const trial_input input(chosen.keys);
  std::vector<table_row> speed = {{"phase", "threads", memtables[0], memtables[1], "ratio"}};
  std::vector<table_row> memory = {{"threads", memtables[0], memtables[1]}};
  for (const unsigned threads : chosen.threads) {
    const rounds results = contest(input, chosen, threads);
    for (size_t phase = 0; phase < phase_names.size(); ++phase) {
      speed.push_back(speed_row(results, phase, threads, out));
    }
    memory.push_back(memory_row(results, threads, out));
  }
  out.print("Operations per microsecond on " + cpu_model() + ", medians of " +
            std::to_string(chosen.repeats) + " rounds\n" + format_table(speed) +
            "\nBytes for each entry, with its key and value, as RocksDB counts them\n" +
            format_table(memory));
}

void run(int argc, char** argv) {
  settings chosen;
  command_line flags("tools/bench rocksdb", "RocksDB with grain's memtable and with its own.");
  flags.option("--threads", chosen.threads, 1, 1024, "Thread counts");
  flags.option("--keys", chosen.keys, 1, 100'000'000, "How many ycsb keys are put");
  flags.option("--value-size", chosen.value_size, 8, 1'000'000, "The bytes of each value");
  flags.option("--repeats", chosen.repeats, 1, 1000, "The rounds behind each median");
  flags.flag("--reverse", chosen.is_reversed, "Use the reverse comparator, which has no fast path");
  output out("rocksdb");
  if (!out.parse(flags, argc, argv)) return;
  compare(chosen, out);
  out.settings({{"keys", chosen.keys},
                {"value_size", chosen.value_size},
                {"repeats", chosen.repeats},
                {"comparator", std::string(chosen.is_reversed ? "reverse" : "bytewise")}});
  out.finish();
}

}  // namespace
}  // namespace grain::bench

int main(int argc, char** argv) {
  return grain::bench::run_main("bench rocksdb", [&] { grain::bench::run(argc, argv); });
}
