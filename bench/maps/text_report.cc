#include <algorithm>
#include <string>

#include "bench/maps/report.h"
#include "bench/support/machine.h"
#include "bench/support/median.h"
#include "bench/support/table.h"

namespace grain::bench {
namespace {

std::string count_of(uint64_t count, const std::string& noun) {
  return std::to_string(count) + ' ' + noun + (count == 1 ? "" : "s");
}

std::string runs_of(const plan& work) {
  return count_of(work.repeats, "alternating run") + " of " + format_figure(work.seconds) + " s";
}

std::string workload_table(const plan& work) {
  std::vector<table_row> rows = {{"workload", "mix", "keys"}};
  for (const workload& load : work.workloads) {
    std::string keys = count_of(load.keys, load.ycsb ? "record" : to_string(kind_of(load.set)));
    if (load.set == key_set::generated) keys += " (generated)";
    if (load.set == key_set::file) keys += " from " + work.key_file;
    keys += ", " + describe_distribution(load);
    if (load.order == distribution::zipfian) keys += ' ' + format_fixed(load.skew, 2);
    if (work.fill_threads > 1) keys += ", filled by " + count_of(work.fill_threads, "thread");
    std::string link = "; placement " + load.placement + " for ";
    for (const contestant* map : work.maps) {
      if (!map->is_placed_on(load) || !map->can.cover(load)) continue;
      keys += link + map->name;
      link = " and ";
    }
    rows.push_back({work.label(load), describe_mix(load), keys});
  }
  return format_table(rows, 3);
}

std::string ratio(const speeds& results, const speed* own, role rival) {
  const speed* other = own != nullptr ? results.best(rival, *own) : nullptr;
  if (other == nullptr) return "-";
  return format_fixed(median(own->samples) / median(other->samples), 2) + 'x';
}

const contestant* first_with(const std::vector<const contestant*>& maps, role part) {
  for (const contestant* map : maps) {
    if (map->part == part) return map;
  }
  return nullptr;
}

std::string gap(const plan& work, const contestant& map, const workload& load, unsigned threads) {
  return work.entry_of(map, load, threads) == entry::left_out ? "." : "-";
}

std::string speed_table(const plan& work, const speeds& results, unsigned threads) {
  const contestant* lead = first_with(work.maps, role::grain);
  std::vector<const contestant*> columns = work.maps;
  if (work.quick && threads < work.most_threads()) {
    std::erase_if(columns, [](const contestant* map) { return map->part == role::peer; });
  }
  std::vector<role> rivals;
  std::vector<table_row> rows = {{count_of(threads, "thread")}};
  for (const contestant* map : columns) rows[0].push_back(map->name);
  for (const role rival : {role::yardstick, role::peer}) {
    if (lead == nullptr || first_with(columns, rival) == nullptr) continue;
    rivals.push_back(rival);
    rows[0].emplace_back(rival == role::peer ? "/best peer" : "/yardstick");
  }
  for (const workload& load : work.workloads) {
    table_row row = {work.label(load)};
    for (const contestant* map : columns) {
      const speed* result = results.find(load, *map, threads);
      row.push_back(result != nullptr ? format_figure(median(result->samples))
                                      : gap(work, *map, load, threads));
    }
    for (const role rival : rivals) {
      row.push_back(ratio(results, results.find(load, *lead, threads), rival));
    }
    rows.push_back(row);
  }
  return format_table(rows);
}

// The speed tables have ratios for one of grain's maps. This has them for all, if there are more.
std::string ratio_tables(const plan& work, const speeds& results) {
  std::vector<const contestant*> columns = work.maps;
  std::erase_if(columns, [](const contestant* map) { return map->part != role::grain; });
  if (columns.size() < 2 || first_with(work.maps, role::yardstick) == nullptr) return "";
  std::string text = "\nTimes the yardstick\n";
  for (const unsigned threads : work.threads) {
    std::vector<table_row> rows = {{count_of(threads, "thread")}};
    for (const contestant* map : columns) rows[0].push_back(map->name);
    for (const workload& load : work.workloads) {
      table_row& row = rows.emplace_back(1, work.label(load));
      for (const contestant* map : columns) {
        row.push_back(ratio(results, results.find(load, *map, threads), role::yardstick));
      }
    }
    text += '\n' + format_table(rows);
  }
  return text;
}

std::string peak_table(const plan& work, const speeds& results) {
  constexpr uint64_t enough_items = 100'000;  // With fewer, the threads' own memory is most of it.
  const unsigned threads = work.most_threads();
  const contestant* lead = first_with(work.maps, role::grain);
  std::vector<table_row> rows = {{count_of(threads, "thread")}};
  for (const contestant* map : work.maps) rows[0].push_back(map->name);
  if (lead != nullptr) rows[0].push_back(lead->name + ": bytes/item");
  for (const workload& load : work.workloads) {
    table_row& row = rows.emplace_back(1, work.label(load));
    for (const contestant* map : work.maps) {
      const speed* result = results.find(load, *map, threads);
      row.push_back(result != nullptr
                        ? format_fixed(static_cast<double>(result->peak_bytes) / 0x1p20, 1)
                        : gap(work, *map, load, threads));
    }
    const speed* own = lead != nullptr ? results.find(load, *lead, threads) : nullptr;
    if (own != nullptr && own->final_items >= enough_items) {
      row.push_back(format_fixed(own->peak_bytes_per_item(), 1));
    }
  }
  return format_table(rows);
}

table_row latency_row(const std::string& load, const std::string& map, const latency& times,
                      bool watched) {
  const auto show = [](uint64_t ns) { return format_figure(static_cast<double>(ns) / 1000); };
  table_row row = {load, map};
  for (const double percent : {50.0, 99.0, 99.9})
    row.push_back(show(times.all.percentile(percent)));
  row.push_back(show(times.all.max()));
  row.push_back(show(times.unpreempted.max()));
  if (!watched) return row;
  for (const histogram* part : {&times.adapting, &times.reclaiming}) {
    const uint64_t count = part->count();
    row.push_back(std::to_string(count));
    row.push_back(count == 0 ? "-" : show(part->percentile(50)));
    row.push_back(count == 0 ? "-" : show(part->max()));
  }
  return row;
}

std::string latency_tables(const plan& work, const speeds& results) {
  std::string text = "\nMicroseconds for one operation, over " + runs_of(work) + '\n';
  for (size_t i = 0; i < work.threads.size(); ++i) {
    std::vector<table_row> rows = {{count_of(work.threads[i], "thread"), "map", "p50", "p99",
                                    "p99.9", "max", "unpreempted", "adapting", "p50", "max",
                                    "reclaiming", "p50", "max"}};
    for (const workload& load : work.workloads) {
      for (const contestant* map : work.maps) {
        const speed* result = results.find(load, *map, work.threads[i]);
        if (result == nullptr || !result->times) continue;
        rows.push_back(latency_row(work.label(load), map->name, *result->times, result->watched()));
      }
    }
    rows.push_back(latency_row("idle", "", results.idle[i], false));
    text += '\n' + format_table(rows, 2);
  }
  return text + R"(
unpreempted: the longest operation in which the kernel did not take the thread's CPU away.
adapting, reclaiming: how many such operations split or joined, and how many started a grace period
or freed a batch, each with their median and their longest. One that did both counts as reclaiming.
idle: an operation that does nothing. Its p50 is the cost of the clock, which every figure includes,
and its tail is what interrupts and a hypervisor can add to any of them.
)";
}

std::string speed_notes(const plan& work) {
  const auto any = [&](entry kind) {
    for (const workload& load : work.workloads) {
      for (const contestant* map : work.maps) {
        if (work.entry_of(*map, load, work.most_threads()) == kind) return true;
      }
    }
    return false;
  };
  std::string text = "Every run's final contents matched what its operations reported.\n";
  if (const contestant* map = first_with(work.maps, role::yardstick)) {
    text += "The yardstick is " + map->description + ".\n";
  }
  if (const contestant* lead = first_with(work.maps, role::grain); lead && work.maps.size() > 1) {
    text += "Ratios are those of " + lead->name + ".\n";
  }
  if (any(entry::unable)) text += "-: the map cannot run this workload correctly.\n";
  if (any(entry::left_out))
    text += ".: left out to save time; --full runs every peer everywhere.\n";
  if (work.most_threads() > allowed_cpus().size()) {
    text += "Some runs had more threads than CPUs.\n";
  }
  return text;
}

std::string memory_table(const std::vector<footprint>& footprints) {
  std::vector<table_row> rows = {
      {"map", "items", "random", "ascending", "empty: size", "allocates"}};
  for (const footprint& result : footprints) {
    rows.push_back({result.map->name, std::to_string(result.items), format_fixed(result.random, 1),
                    format_fixed(result.ascending, 1), std::to_string(result.map->empty_size),
                    std::to_string(result.empty_allocates)});
  }
  return format_table(rows);
}

std::string key_memory_table(const report& results) {
  std::vector<table_row> rows = {{"keys", "map", "items", "bytes/item", "/yardstick"}};
  for (const key_footprint& result : results.key_footprints) {
    const key_footprint* yardstick = results.yardstick_for(result);
    rows.push_back({to_string(result.set), result.map->name, std::to_string(result.items()),
                    format_fixed(result.per_item, 1),
                    yardstick != nullptr
                        ? format_fixed(result.per_item / yardstick->per_item, 2) + 'x'
                        : "-"});
  }
  return format_table(rows, 2);
}

}  // namespace

std::string to_text(const plan& work, const report& results) {
  std::string text = cpu_model() + ", " + count_of(allowed_cpus().size(), "CPU") + "; " +
                     compiler() + "; " + results.malloc + '\n';
  if (!work.workloads.empty()) text += '\n' + workload_table(work);
  if (work.latency) {
    text += latency_tables(work, results.speed_results);
  } else if (!work.workloads.empty()) {
    text += "\nOperations per microsecond: medians of " + runs_of(work) + '\n';
    for (const unsigned threads : work.threads) {
      text += '\n' + speed_table(work, results.speed_results, threads);
    }
    text += ratio_tables(work, results.speed_results);
    text += "\nPeak resident memory in those runs, MiB\n\n";
    text += peak_table(work, results.speed_results);
    text += '\n' + speed_notes(work);
  }
  if (!results.footprints.empty()) {
    text += "\nResident bytes per 16-byte item, by order of insertion, and bytes per empty map\n\n";
    text += memory_table(results.footprints);
  }
  if (!results.key_footprints.empty()) {
    text += "\nResident bytes per item with an 8-byte value, the keys' own blocks included\n\n";
    text += key_memory_table(results);
  }
  return text;
}

}  // namespace grain::bench
