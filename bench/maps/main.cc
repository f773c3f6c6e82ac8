// The map benchmark. See docs/benchmark.md.
#include <jemalloc/jemalloc.h>

#include <string>

#include "bench/maps/report.h"
#include "bench/support/command_line.h"
#include "bench/support/progress.h"

namespace grain::bench {
namespace {

std::string jemalloc_setting(const char* name) {
  const char* value = "unknown";
  size_t size = sizeof value;
  mallctl(name, static_cast<void*>(&value), &size, nullptr, 0);
  return value;
}

std::string describe_malloc() {
  const std::string version = jemalloc_setting("version");
  return "jemalloc " + version.substr(0, version.find('-')) +
         ", thp:" + jemalloc_setting("opt.thp");
}

void trim_malloc() {
  const std::string purge = "arena." + std::to_string(MALLCTL_ARENAS_ALL) + ".purge";
  mallctl(purge.c_str(), nullptr, nullptr, nullptr, 0);
}

// Moves the calling thread to a new arena.
void isolate_malloc() {
  unsigned arena = 0;
  size_t size = sizeof arena;
  if (mallctl("arenas.create", &arena, &size, nullptr, 0) != 0 ||
      mallctl("thread.arena", nullptr, nullptr, &arena, size) != 0) {
    throw error("jemalloc cannot make a new arena");
  }
  mallctl("thread.tcache.flush", nullptr, nullptr, nullptr, 0);
}

void measure_memory(const plan& work, report& results, progress& meter) {
  for (const uint64_t items : work.memory_items) {
    for (const contestant* map : work.maps) {
      meter.step("memory of " + map->name);
      if (!map->takes(key_set::integers)) continue;
      results.footprints.push_back(measure_footprint(*map, items, work.seed, trim_malloc));
    }
  }
  for (const auto& [set, count] : work.memory_sets) {
    const key_list keys = work.list_keys(set, count);
    for (const contestant* map : work.maps) {
      meter.step("memory of " + map->name + " on " + to_string(set));
      if (!map->takes(set)) continue;
      key_footprint result{map, set, count};
      measure_key_footprint(result, keys, work.seed, trim_malloc, isolate_malloc);
      results.key_footprints.push_back(result);
    }
  }
}

report measure(const plan& work) {
  report results{describe_malloc(), schedule_speeds(work), {}, {}};
  progress meter(results.speed_results.all.size() * work.repeats +
                 work.maps.size() * (work.memory_items.size() + work.memory_sets.size()));
  measure_memory(work, results, meter);
  measure_speeds(work, results.speed_results, meter, trim_malloc);
  return results;
}

void run(int argc, const char* const* argv) {
  output out("maps");
  const std::optional<plan> work = parse_plan(argc, argv, out);
  if (!work) return;
  const report results = measure(*work);
  out.print(to_text(*work, results));
  add_json(*work, results, out);
  out.finish();
}

}  // namespace
}  // namespace grain::bench

int main(int argc, char** argv) {
  return grain::bench::run_main("bench", [&] { grain::bench::run(argc, argv); });
}
