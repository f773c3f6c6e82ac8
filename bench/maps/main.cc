// The map benchmark. See docs/benchmark.md.
#include <jemalloc/jemalloc.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <string>

#include "bench/maps/report.h"
#include "bench/support/command_line.h"
#include "bench/support/progress.h"

namespace grain::bench {
namespace {

std::string describe_compiler() {
#ifdef __clang__
  std::string text = "Clang " + std::to_string(__clang_major__);
#else
  std::string text = "GCC " + std::to_string(__GNUC__);
#endif
#ifndef NDEBUG
  text += ", a DEBUG build whose figures mean little";
#endif
  return text;
}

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

void write_file(const std::string& path, const char* mode, const std::string& text) {
  FILE* file = std::fopen(path.c_str(), mode);
  const bool written = file != nullptr && std::fputs(text.c_str(), file) >= 0;
  if (file == nullptr || std::fclose(file) != 0 || !written) {
    throw error("cannot write '" + path + "': " + std::strerror(errno));
  }
}

report measure(const plan& work) {
  report results{describe_compiler(), describe_malloc(), schedule_speeds(work), {}};
  progress meter(results.speed_results.all.size() * work.repeats +
                 (work.memory ? work.maps.size() : 0));
  if (work.memory) {
    for (const contestant* map : work.maps) {
      meter.step("memory of " + map->name);
      results.footprints.push_back(measure_footprint(work, *map, trim_malloc));
    }
  }
  measure_speeds(work, results.speed_results, meter);
  return results;
}

void run(const plan& work) {
  const bool to_file = !work.json.empty() && work.json != "-";
  if (to_file) write_file(work.json, "a", "");  // fails before the wait, and keeps what is there
  const report results = measure(work);
  std::fputs((work.json == "-" ? to_json(work, results) : to_text(work, results)).c_str(), stdout);
  if (to_file) write_file(work.json, "w", to_json(work, results));
}

}  // namespace
}  // namespace grain::bench

int main(int argc, char** argv) {
  return grain::bench::run_main("bench", [&] {
    if (const auto work = grain::bench::parse_plan(argc, argv)) grain::bench::run(*work);
  });
}
