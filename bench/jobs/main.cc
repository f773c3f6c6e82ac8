// ca_map beside the yardstick on jobs that are no mix of single operations: batches of lookups,
// loads, walks, and lookups of string values. See docs/benchmark.md.
#include <algorithm>
#include <string>
#include <type_traits>
#include <vector>

#include "bench/jobs/contender.h"
#include "bench/support/command_line.h"
#include "bench/support/machine.h"
#include "bench/support/median.h"
#include "bench/support/output.h"
#include "bench/support/progress.h"
#include "bench/support/table.h"
#include "bench/support/timed_run.h"
#include "bench/workload/distribution.h"
#include "bench/workload/key_list.h"

namespace grain::bench {
namespace {

constexpr size_t string_value_bytes = 40;

// Fewer requests than this would come round so often that the processor learned them.
constexpr uint64_t fewest_requests = 100'000;

struct settings {
  std::vector<std::string> jobs{"lookups", "ascending", "bulk", "walk", "string_values"};
  uint64_t keys = 0;  // 0 leaves it to the key set
  unsigned batch = 100;
  std::vector<unsigned> threads{1, 2};
  double seconds = 0.2;
  unsigned repeats = 7;
};

// One way to do a job, and the items per microsecond of each of its runs.
struct entrant {
  std::string call;
  unsigned threads;
  std::function<double()> run;
  std::vector<double> samples{};
};

struct results {
  std::vector<entrant> ours;
  std::vector<entrant> yardstick;
};

// The keys of a set, and the numbers of the half that a map holds, in random order.
template <class Key>
struct population {
  population(key_set set, uint64_t count) : present(initial_keys(count, distribution::uniform, 1)) {
    if (set != key_set::integers) {
      keys = std::get<std::vector<Key>>(generate_keys(set, count));
    } else if constexpr (std::is_integral_v<Key>) {
      for (uint64_t key = 0; key < count; ++key) keys.push_back(key);
    }
  }

  std::vector<Key> keys;
  std::vector<uint64_t> present;
};

template <class Value>
Value value_of(uint64_t number) {
  if constexpr (std::is_integral_v<Value>) {
    return number + 1;
  } else {
    const std::string digits = std::to_string(number);
    return std::string(string_value_bytes - digits.size(), '0') + digits;
  }
}

template <class Value, class Key>
item_list<Key, Value> items_of(const population<Key>& from) {
  item_list<Key, Value> items;
  items.reserve(from.present.size());
  for (const uint64_t number : from.present) {
    items.emplace_back(from.keys[number], value_of<Value>(number));
  }
  return items;
}

// Uniformly drawn keys, laid out in the order of their use, and the right answer to each batch.
template <class Key>
struct requests {
  size_t batch;
  std::vector<Key> keys{};
  std::vector<batch_sum> answers{};
};

template <class Value, class Key>
requests<Key> draw_requests(const population<Key>& from, size_t batch) {
  std::vector<bool> held(from.keys.size());
  for (const uint64_t number : from.present) held[number] = true;
  requests<Key> drawn{batch};
  drawn.answers.resize((std::max<uint64_t>(held.size(), fewest_requests) + batch - 1) / batch);
  drawn.keys.reserve(drawn.answers.size() * batch);
  rng random(2);
  for (batch_sum& answer : drawn.answers) {
    for (size_t i = 0; i < batch; ++i) {
      const uint64_t number = random.below(held.size());
      drawn.keys.push_back(from.keys[number]);
      if (held[number]) answer.add(i, value_of<Value>(number));
    }
  }
  return drawn;
}

walk_sum sum_of(const integer_items& sorted) {
  walk_sum all;
  for (const auto& [key, value] : sorted) all.add(key, value);
  return all;
}

void require_right(bool right, const std::string& call) {
  if (!right) throw error("a wrong answer from '" + call + "'");
}

// Each run begins at another place in the requests, and its threads are spread evenly from there.
template <class Key>
entrant finding(const way<finder<Key>>& how, const requests<Key>& asked, unsigned threads,
                double seconds) {
  auto run = [how, &asked, threads, seconds, random = rng(3)]() mutable {
    const size_t batches = asked.answers.size();
    const size_t first = random.below(batches);
    const auto body = [&](unsigned thread, const stop_flag& stop) {
      size_t next = (first + thread * batches / threads) % batches;
      uint64_t done = 0;
      do {
        const auto keys = std::span(asked.keys).subspan(next * asked.batch, asked.batch);
        require_right(how.run(keys) == asked.answers[next], how.call);
        if (++next == batches) next = 0;
        done += asked.batch;
      } while (!stop.raised());
      return done;
    };
    return timed_run(threads, seconds, body).per_microsecond();
  };
  return {how.call, threads, run};
}

// The map is checked and destroyed after the clock has stopped.
entrant loading(const way<loader>& how, const integer_items& sorted) {
  const auto run = [how, &sorted, expected = sum_of(sorted)] {
    walker loaded;
    const timing taken = timed_run(1, 0, [&](unsigned, const stop_flag&) {
      loaded = how.run(sorted);
      return sorted.size();
    });
    require_right(loaded() == expected, how.call);
    return taken.per_microsecond();
  };
  return {how.call, 1, run};
}

entrant walking(const way<walker>& how, const integer_items& sorted, double seconds) {
  const auto run = [how, count = sorted.size(), expected = sum_of(sorted), seconds] {
    const auto body = [&](unsigned, const stop_flag& stop) {
      uint64_t done = 0;
      do {
        require_right(how.run() == expected, how.call);
        done += count;
      } while (!stop.raised());
      return done;
    };
    return timed_run(1, seconds, body).per_microsecond();
  };
  return {how.call, 1, run};
}

// The entrants take turns, and the first round is a warm-up. Their maps are gone on return.
results race(results field, unsigned repeats) {
  for (unsigned round = 0; round <= repeats; ++round) {
    for (auto* side : {&field.ours, &field.yardstick}) {
      for (entrant& each : *side) {
        const double speed = each.run();
        if (round != 0) each.samples.push_back(speed);
        if (round == repeats) each.run = nullptr;
      }
    }
  }
  return field;
}

template <class Key, class Value, auto Lookups>
results look_up(const settings& chosen, key_set set, uint64_t keys) {
  const population<Key> from(set, keys);
  const auto asked = draw_requests<Value>(from, chosen.batch);
  const auto items = items_of<Value>(from);
  const auto thread_counts = std::is_integral_v<Value> ? std::vector{1U} : chosen.threads;
  results field;
  for (const auto& how : (ca_map_contender.*Lookups)(items)) {
    for (const unsigned threads : thread_counts) {
      field.ours.push_back(finding(how, asked, threads, chosen.seconds));
    }
  }
  for (const auto& how : (yardstick_contender.*Lookups)(items)) {
    field.yardstick.push_back(finding(how, asked, 1, chosen.seconds));
  }
  return race(std::move(field), chosen.repeats);
}

// Dense integers have no gaps here, as when a counter makes them.
template <auto Inserts>
results load(const settings& chosen, key_set set, uint64_t keys) {
  population<uint64_t> from(set, keys);
  if (set == key_set::integers) from.present = initial_keys(keys, distribution::ascending, 1);
  std::ranges::sort(from.present);
  const auto sorted = items_of<uint64_t>(from);
  results field;
  for (const auto& how : (ca_map_contender.*Inserts)()) field.ours.push_back(loading(how, sorted));
  for (const auto& how : (yardstick_contender.*Inserts)()) {
    field.yardstick.push_back(loading(how, sorted));
  }
  return race(std::move(field), chosen.repeats);
}

results walk(const settings& chosen, key_set set, uint64_t keys) {
  population<uint64_t> from(set, keys);
  const auto items = items_of<uint64_t>(from);
  std::ranges::sort(from.present);
  const auto sorted = items_of<uint64_t>(from);
  results field;
  for (const auto& how : ca_map_contender.walks(items)) {
    field.ours.push_back(walking(how, sorted, chosen.seconds));
  }
  for (const auto& how : yardstick_contender.walks(items)) {
    field.yardstick.push_back(walking(how, sorted, chosen.seconds));
  }
  return race(std::move(field), chosen.repeats);
}

struct job {
  const char* name;
  key_set set;
  uint64_t keys;
  uint64_t bytes_per_key;  // an upper bound, for the lists and both maps
  results (*run)(const settings&, key_set, uint64_t keys);
};

std::vector<job> plan(const settings& chosen) {
  using enum key_set;
  std::vector<job> jobs = {
      {"lookups", big, size_of(big), 80, look_up<uint64_t, uint64_t, &contender::integer_lookups>},
      {"lookups", urls, size_of(urls), 512,
       look_up<std::string, uint64_t, &contender::string_key_lookups>},
      {"ascending", integers, size_of(big), 80, load<&contender::single_inserts>},
      {"ascending", big, size_of(big), 80, load<&contender::single_inserts>},
      {"bulk", integers, size_of(big), 80, load<&contender::bulk_inserts>},
      {"bulk", big, size_of(big), 80, load<&contender::bulk_inserts>},
      {"walk", integers, size_of(hash), 80, walk},
      {"walk", big, size_of(big), 80, walk},
      {"string_values", hash, size_of(hash), 256,
       look_up<uint64_t, std::string, &contender::string_value_lookups>},
  };
  std::erase_if(jobs, [&](const job& j) { return std::ranges::count(chosen.jobs, j.name) == 0; });
  for (job& each : jobs) {
    if (chosen.keys != 0) each.keys = chosen.keys;
    require_memory(each.name, each.bytes_per_key * each.keys, "--keys");
  }
  return jobs;
}

void report(const job& done, const results& field, std::vector<table_row>& rows, output& out) {
  const uint64_t items = (done.keys + 1) / 2;
  for (const entrant& ours : field.ours) {
    for (const entrant& theirs : field.yardstick) {
      const double speed = median(ours.samples);
      const double yardstick = median(theirs.samples);
      rows.push_back({done.name, to_string(done.set), ours.call, theirs.call, std::to_string(items),
                      std::to_string(ours.threads), format_figure(speed), format_figure(yardstick),
                      format_fixed(speed / yardstick, 2)});
      out.add_row("jobs", {{"job", done.name},
                           {"key_set", to_string(done.set)},
                           {"items", items},
                           {"threads", ours.threads},
                           {"call", ours.call},
                           {"items_per_us", speed},
                           {"samples", ours.samples},
                           {"yardstick_call", theirs.call},
                           {"yardstick_items_per_us", yardstick},
                           {"yardstick_samples", theirs.samples},
                           {"ratio_to_yardstick", speed / yardstick}});
    }
  }
}

void run(int argc, char** argv) {
  settings chosen;
  command_line flags("tools/bench jobs", "Batches, loads, walks and string values.");
  flags.subset("--jobs", chosen.jobs, "job");
  flags.option("--keys", chosen.keys, 2, uint64_t{1} << 39, "Keys in each set; a map holds half");
  flags.option("--batch", chosen.batch, 1, 1'000'000, "The keys in each batch of lookups");
  flags.option("--threads", chosen.threads, 1, 1024, "ca_map's thread counts in string_values");
  flags.option("--seconds", chosen.seconds, 0.001, 3600, "The length of a run of lookups or walks");
  flags.option("--repeats", chosen.repeats, 1, 1000, "The runs behind each median");
  output out("jobs");
  if (!out.parse(flags, argc, argv)) return;

  const std::vector<job> jobs = plan(chosen);
  std::vector<table_row> rows{{"job", "keys", "ca_map's call", "yardstick's call", "items",
                               "threads", "ca_map", "yardstick", "ratio"}};
  progress steps(jobs.size());
  for (const job& each : jobs) {
    steps.step(each.name + (' ' + to_string(each.set)));
    report(each, each.run(chosen, each.set, each.keys), rows, out);
  }
  steps.clear();
  out.print("Items per microsecond. The yardstick is absl::btree_map on one thread.\n" +
            format_table(rows, 4));
  out.settings({{"batch", chosen.batch}, {"seconds", chosen.seconds}, {"repeats", chosen.repeats}});
  out.finish();
}

}  // namespace
}  // namespace grain::bench

int main(int argc, char** argv) {
  return grain::bench::run_main("bench jobs", [&] { grain::bench::run(argc, argv); });
}
