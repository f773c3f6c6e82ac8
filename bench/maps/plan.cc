#include "bench/maps/plan.h"

#include <unistd.h>

#include <algorithm>

#include "bench/maps/placement.h"
#include "bench/support/command_line.h"
#include "bench/support/machine.h"
#include "bench/support/table.h"

namespace grain::bench {
namespace {

using names = std::vector<std::string>;

constexpr uint64_t large_key_range = 2'000'000;

template <class T>
void add_once(std::vector<T>& list, const T& item) {
  if (std::find(list.begin(), list.end(), item) == list.end()) list.push_back(item);
}

void list_maps(output& out) {
  std::vector<table_row> rows = {{"name", "default", "map"}};
  for (const contestant& map : all_contestants()) {
    rows.push_back({map.name, map.by_default ? "yes" : "no", map.description});
    out.add_row("maps", {{"map", map.name}, {"description", map.description}});
  }
  out.print(format_table(rows, 3));
  out.finish();
}

std::vector<const contestant*> choose_maps(const names& wanted) {
  std::vector<const contestant*> chosen;
  for (const std::string& name : wanted) {
    bool known = false;
    for (const contestant& map : all_contestants()) {
      if (name == map.name || name == "all" || (name == "default" && map.by_default)) {
        add_once(chosen, &map);
        known = true;
      }
    }
    if (!known) throw error("there is no map '" + name + "' (see --list)");
  }
  return chosen;
}

bool has(const std::vector<key_set>& sets, key_set set) {
  return std::find(sets.begin(), sets.end(), set) != sets.end();
}

// Whether it is one that only --key-set gives.
bool is_named(key_set set) { return set >= key_set::hash && set <= key_set::urls; }

// The sets that the flags ask for. It reads those that are files into `work`.
std::vector<key_set> choose_sets(const names& wanted, const command_line& line, plan& work) {
  std::vector<key_set> sets;
  for (const std::string& name : wanted) add_once(sets, parse_key_set(name));
  if (has(sets, key_set::words)) {
    if (access(dictionary_path, F_OK) != 0) {
      throw error(std::string("key set 'words' needs ") + dictionary_path +
                  ", from Debian's package wamerican-huge");
    }
    work.dictionary = read_key_file(dictionary_path);
  }
  if (line.given("--key-file")) {
    work.file_words = read_key_file(work.key_file);
    sets.push_back(key_set::file);
  } else if (line.given("--strings")) {
    sets.push_back(key_set::generated);
  }
  return sets;
}

// The number of keys: that of --keys unless it is 0, or else the set's own, or else `usual`.
uint64_t count_keys(const plan& work, key_set set, uint64_t asked, uint64_t usual) {
  if (set == key_set::file || set == key_set::words) {
    const bool own = set == key_set::file;
    const uint64_t lines = (own ? work.file_words : work.dictionary).size();
    if (asked > lines) {
      throw error("--keys asks for " + std::to_string(asked) + " keys, but '" +
                  (own ? work.key_file : dictionary_path) + "' has " + std::to_string(lines));
    }
    usual = lines;
  } else if (size_of(set) != 0) {
    usual = size_of(set);
  }
  return asked != 0 ? asked : usual;
}

// The workload on another set. Its name says so, unless nothing else would have that name.
workload on_set(workload load, key_set set, bool only_set) {
  if (load.ycsb && set != key_set::ycsb && set != key_set::integers) {
    throw error("workload '" + load.name + "' takes only the key sets ycsb and integers");
  }
  const bool usual = set == load.set || (only_set && !is_named(set) && !load.ycsb);
  if (!usual) load.name.append(" ").append(to_string(set));
  load.set = set;
  return load;
}

std::vector<workload> on_sets(const std::vector<workload>& loads,
                              const std::vector<key_set>& sets) {
  std::vector<workload> crossed;
  for (const key_set set : sets) {
    for (const workload& load : loads) crossed.push_back(on_set(load, set, sets.size() == 1));
  }
  return crossed;
}

std::vector<workload> default_workloads() {
  std::vector<workload> loads = standard_workloads();
  for (const workload& load : on_sets({parse_workload("R"), parse_workload("A")},
                                      {key_set::hash, key_set::ycsb, key_set::urls})) {
    loads.push_back(load);
  }
  return loads;
}

// For the maps that take no strings, YCSB also runs with integers, and every map with it.
void add_integer_ycsb(const plan& work, std::vector<workload>& loads) {
  const auto takes_strings = [](const contestant* map) { return map->takes(key_set::ycsb); };
  if (std::all_of(work.maps.begin(), work.maps.end(), takes_strings)) return;
  std::vector<workload> all;
  for (const workload& load : loads) {
    if (!load.ycsb || work.anyone_runs(load)) all.push_back(load);
  }
  for (const workload& load : loads) {
    if (load.ycsb) all.push_back(on_set(load, key_set::integers, false));
  }
  loads = all;
}

void plan_memory(plan& work, const std::vector<key_set>& sets, bool integers,
                 const std::vector<uint64_t>& key_ranges) {
  for (const uint64_t keys : key_ranges) {
    if (integers) work.memory_items.push_back((keys + 1) / 2);
    for (const key_set set : sets) {
      if (set == key_set::integers) continue;
      add_once(work.memory_sets, {set, count_keys(work, set, keys, parse_workload("S").keys)});
    }
  }
}

std::vector<workload> choose_workloads(const names& wanted, const command_line& line) {
  std::vector<workload> chosen;
  for (const std::string& text : wanted) {
    if (text == "ycsb") {
      chosen.insert(chosen.end(), ycsb_workloads().begin(), ycsb_workloads().end());
    } else if (text == "multi-key") {
      chosen.insert(chosen.end(), multi_key_workloads().begin(), multi_key_workloads().end());
    } else {
      chosen.push_back(parse_workload(text));
    }
    for (const char* flag : {"--distribution", "--strings", "--key-file"}) {
      if (chosen.back().ycsb && line.given(flag)) {
        throw error("workload '" + text + "' defines its own keys, and takes no " + flag);
      }
    }
  }
  return chosen;
}

template <class T>
std::vector<T> distinct(const std::vector<T>& list) {
  std::vector<T> kept;
  for (const T& item : list) add_once(kept, item);
  return kept;
}

// Gives each workload each placement, if any of the maps takes one there.
void cross_with_placements(plan& work, const names& placements) {
  std::vector<workload> crossed;
  bool any = false;
  for (const std::string& name : placements) {
    parse_placement(name);
    for (workload load : work.workloads) {
      load.placement = name;
      const bool is_taken = std::any_of(
          work.maps.begin(), work.maps.end(),
          [&](const contestant* map) { return map->is_placed_on(load) && map->can.cover(load); });
      any |= is_taken;
      if (!is_taken) load.placement.clear();
      if (is_taken || name == placements[0]) crossed.push_back(load);
    }
  }
  if (!any)
    throw error("--placement needs a workload that ca_map or lfca_map runs on integer keys");
  work.workloads = crossed;
}

// The figures are generous.
uint64_t bytes_per_key(const contestant& map, key_set set) {
  const uint64_t heap = set == key_set::urls ? 128 : kind_of(set) == key_kind::string ? 64 : 0;
  return (map.part == role::peer ? 64 : 16) + (set == key_set::pair ? 16 : 0) + heap;
}

// For the list of keys, and the order of the fill.
uint64_t list_bytes_per_key(key_set set) {
  if (kind_of(set) == key_kind::string) return 120;
  return set == key_set::integers ? 4 : 20;
}

void validate(const plan& work) {
  for (const workload& load : work.workloads) {
    uint64_t bytes = 0;
    for (const contestant* map : work.maps) {
      if (work.entry_of(*map, load, work.most_threads()) == entry::runs)
        bytes += bytes_per_key(*map, load.set);
    }
    if (bytes == 0) throw error("none of the chosen maps can run workload '" + load.name + "'");
    if (load.ycsb) bytes *= 2;  // Every key is present.
    require_memory("workload '" + load.name + "'",
                   load.keys * (bytes + list_bytes_per_key(load.set)), "--keys");
  }
  const auto require = [&](key_set set, uint64_t keys) {
    uint64_t bytes = 0;
    for (const contestant* map : work.maps) {
      if (map->takes(set)) bytes = std::max(bytes, bytes_per_key(*map, set));
    }
    if (bytes == 0) throw error("none of the chosen maps takes key set '" + to_string(set) + "'");
    require_memory("--memory", keys * (bytes + list_bytes_per_key(set)), "--keys");
  };
  for (const uint64_t items : work.memory_items) require(key_set::integers, 2 * items);
  for (const auto& [set, keys] : work.memory_sets) require(set, keys);
}

}  // namespace

unsigned plan::most_threads() const { return *std::max_element(threads.begin(), threads.end()); }

entry plan::entry_of(const contestant& map, const workload& load, unsigned thread_count) const {
  if (!map.can.cover(load) || !map.takes(load.set)) return entry::unable;
  const bool dear =
      load.keys > large_key_range || is_named(load.set) || thread_count < most_threads();
  return quick && map.part == role::peer && dear ? entry::left_out : entry::runs;
}

bool plan::anyone_runs(const workload& load) const {
  return std::any_of(maps.begin(), maps.end(), [&](const contestant* map) {
    return entry_of(*map, load, most_threads()) == entry::runs;
  });
}

key_list plan::list_keys(key_set set, uint64_t count) const {
  if (set == key_set::file) return sample_words(file_words, count);
  if (set == key_set::words) return sample_words(dictionary, count);
  return generate_keys(set, count);
}

std::string plan::label(const workload& load) const {
  bool keys_differ = false;
  bool orders_differ = false;
  bool placements_differ = false;
  for (const workload& other : workloads) {
    keys_differ |= other.name == load.name && other.keys != load.keys;
    orders_differ |= other.name == load.name && other.order != load.order;
    placements_differ |= other.name == load.name && other.placement != load.placement;
  }
  std::string text = load.name;
  if (keys_differ) text.append(" ").append(std::to_string(load.keys));
  if (orders_differ) text.append(" ").append(to_string(load.order));
  if (placements_differ) text.append(" ").append(load.placement);
  return text;
}

std::optional<plan> parse_plan(int argc, const char* const* argv, output& out) {
  plan work;
  names workloads;
  names set_names;
  double skew = workload().skew;
  bool strings = false;
  bool memory = false;
  names maps = {"default"};
  names orders = {"uniform"};
  names placements;
  std::string fill = "one";
  std::vector<uint64_t> key_ranges;
  bool list = false;
  bool full = false;
  command_line line(
      "tools/bench",
      "Measures grain's maps beside their peers. See docs/benchmark.md.\n"
      "For the others, see `tools/bench NAME --help`, where NAME is alloc, bounds, jobs, lfca, "
      "locks, queue, sssp, table or report.");
  line.option("--workload", workloads,
              "A to H, R, S (the default is all these), N, ycsb-a to ycsb-f, ycsb for all six, "
              "range-10, range-1000, range-100000, bulk, transact, multi-key for those five, or "
              "mixes such as 'w:20 r:55 q:20-1000 u:5-100'");
  line.option("--maps", maps, "Names from --list, 'default' or 'all'");
  line.flag("--list", list, "List the maps");
  line.option("--threads", work.threads, 1, 4096, "Thread counts");
  line.option("--keys", key_ranges, 1, update_step / 2,
              "Key ranges, half full at the start; for YCSB, records");
  line.option("--distribution", orders, "Any of uniform, zipfian, ascending and partitioned");
  line.option("--skew", skew, 0, 10, "The exponent of the zipfian distribution");
  line.option("--key-set", set_names,
              "Any of integers, hash, big, pair, double, words, ycsb and urls; alone, it runs R "
              "and A on each");
  line.flag("--strings", strings, "Use generated words as keys");
  line.option("--key-file", work.key_file, "Use the lines of this file as keys");
  line.option("--placement", placements,
              "Any of local, follow, interleave and node:N, for ca_map and lfca_map on integers");
  line.option("--fill", fill, "Who fills each map: one thread, or all");
  line.option("--seconds", work.seconds, 0.001, 86400, "The length of each run");
  line.option("--repeats", work.repeats, 1, 1000, "The number of runs behind each median");
  line.option("--seed", work.seed, 0, UINT32_MAX, "The seed of all random choices");
  line.flag("--latency", work.latency, "Time each operation, in place of measuring speed");
  line.flag("--memory", memory, "Measure memory (and no speed, without --workload)");
  line.flag("--full", full, "Leave no peer out of the default run to save time");
  if (!out.parse(line, argc, argv)) return std::nullopt;
  if (list) {
    list_maps(out);
    return std::nullopt;
  }

  work.maps = choose_maps(maps);
  work.threads = distinct(work.threads);
  if (fill != "one" && fill != "all") throw error("--fill takes one or all, not '" + fill + "'");
  if (fill == "all") {
    work.fill_threads = std::min(work.most_threads(), static_cast<unsigned>(allowed_cpus().size()));
  }
  if (key_ranges.empty()) key_ranges = {0};
  key_ranges = distinct(key_ranges);
  std::vector<distribution> distributions;
  for (const std::string& name : orders) add_once(distributions, parse_distribution(name));
  if (line.given("--skew") && std::count(orders.begin(), orders.end(), "zipfian") == 0) {
    throw error("--skew needs --distribution zipfian");
  }
  const std::vector<key_set> sets = choose_sets(set_names, line, work);

  if (workloads.empty() && set_names.empty() && !sets.empty()) workloads = {"S"};
  if (workloads.empty() && work.latency) workloads = {"A"};
  if (workloads.empty() && !sets.empty() && !memory) workloads = {"R", "A"};
  const bool everything = workloads.empty() && !memory;
  work.quick = everything && !full && !line.given("--maps");
  std::vector<workload> loads =
      everything ? default_workloads() : choose_workloads(workloads, line);
  if (sets.empty()) {
    add_integer_ycsb(work, loads);
  } else {
    loads = on_sets(loads, sets);
  }
  for (const uint64_t keys : key_ranges) {
    for (const distribution order : distributions) {
      for (workload load : loads) {
        if (!load.ycsb) load.order = order;
        load.skew = skew;
        load.keys = count_keys(work, load.set, keys, load.keys);
        if (!everything || work.anyone_runs(load)) work.workloads.push_back(load);
      }
    }
  }
  if (!placements.empty()) cross_with_placements(work, distinct(placements));
  if (everything || memory) {
    plan_memory(work, sets, set_names.empty() || has(sets, key_set::integers), key_ranges);
  }
  validate(work);
  return work;
}

}  // namespace grain::bench
