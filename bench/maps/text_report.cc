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

std::string workload_table(const plan& work) {
  std::vector<table_row> rows = {{"workload", "mix", "keys"}};
  for (const workload& load : work.workloads) {
    std::string keys = count_of(load.keys, load.strings ? "string" : "integer");
    if (load.strings) keys += work.key_file.empty() ? " (generated)" : " from " + work.key_file;
    keys += ", " + to_string(load.order);
    if (load.order == distribution::zipfian) keys += ' ' + format_fixed(load.skew, 2);
    rows.push_back({load.name, to_string(load.operations), keys});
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
    table_row row = {load.name};
    for (const contestant* map : columns) {
      if (const speed* result = results.find(load, *map, threads)) {
        row.push_back(format_figure(median(result->samples)));
      } else {
        row.emplace_back(work.entry_of(*map, load, threads) == entry::left_out ? "." : "-");
      }
    }
    for (const role rival : rivals) {
      row.push_back(ratio(results, results.find(load, *lead, threads), rival));
    }
    rows.push_back(row);
  }
  return format_table(rows);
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

}  // namespace

std::string to_text(const plan& work, const report& results) {
  std::string text = cpu_model() + ", " + count_of(allowed_cpus().size(), "CPU") + "; " +
                     results.compiler + "; " + results.malloc + '\n';
  if (!work.workloads.empty()) {
    text += '\n' + workload_table(work);
    text += "\nOperations per microsecond: medians of " +
            count_of(work.repeats, "alternating run") + " of " + format_figure(work.seconds) +
            " s\n";
    for (const unsigned threads : work.threads) {
      text += '\n' + speed_table(work, results.speed_results, threads);
    }
    text += '\n' + speed_notes(work);
  }
  if (!results.footprints.empty()) {
    text += "\nResident bytes per 16-byte item, by order of insertion, and bytes per empty map\n\n";
    text += memory_table(results.footprints);
  }
  return text;
}

}  // namespace grain::bench
