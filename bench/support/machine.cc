#include "bench/support/machine.h"

#include <sched.h>
#include <sys/resource.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <optional>
#include <string_view>

#include "bench/support/error.h"

namespace grain::bench {
namespace {

// cpu_set_t alone stops at CPU 1023.
struct cpu_mask {
  static constexpr int capacity = 8 * CPU_SETSIZE;
  cpu_set_t sets[8] = {};
};

// The rest of the first line of a file that starts with `label`.
std::optional<std::string> read_field(const std::string& path, std::string_view label) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (!line.starts_with(label)) continue;
    return line.substr(std::min(line.size(), line.find_first_not_of(" \t:", label.size())));
  }
  return std::nullopt;
}

std::optional<uint64_t> read_number(const std::string& path, std::string_view label = "") {
  const std::string text = read_field(path, label).value_or("");
  char* end = nullptr;
  const uint64_t number = std::strtoull(text.c_str(), &end, 10);
  if (end == text.c_str()) return std::nullopt;
  return number;
}

std::vector<int> find_allowed_cpus() {
  cpu_mask mask;
  if (sched_getaffinity(0, sizeof mask, mask.sets) != 0) throw error("cannot list the CPUs");
  std::vector<int> cores;
  std::vector<int> siblings;
  for (int cpu = 0; cpu < cpu_mask::capacity; ++cpu) {
    if (!CPU_ISSET_S(cpu, sizeof mask, mask.sets)) continue;
    const std::string folder = "/sys/devices/system/cpu/cpu" + std::to_string(cpu);
    const auto first = read_number(folder + "/topology/thread_siblings_list").value_or(cpu);
    (first == static_cast<uint64_t>(cpu) ? cores : siblings).push_back(cpu);
  }
  for (const int cpu : siblings) cores.push_back(cpu);
  return cores;
}

}  // namespace

const std::vector<int>& allowed_cpus() {
  static const std::vector<int> cpus = find_allowed_cpus();
  return cpus;
}

bool pin_thread(unsigned index) {
  const std::vector<int>& cpus = allowed_cpus();
  cpu_mask mask;
  CPU_SET_S(cpus[index % cpus.size()], sizeof mask, mask.sets);
  return sched_setaffinity(0, sizeof mask, mask.sets) == 0;
}

std::string cpu_model() {
  return read_field("/proc/cpuinfo", "model name").value_or("unknown processor");
}

uint64_t resident_bytes() {
  // Unlike /proc/self/statm, this file is exact.
  const auto kilobytes = read_number("/proc/self/smaps_rollup", "Anonymous:");
  if (!kilobytes) throw error("cannot measure memory: /proc/self/smaps_rollup is unreadable");
  return *kilobytes * 1024;
}

uint64_t available_bytes() {
  uint64_t bytes = UINT64_MAX;
  if (const auto kilobytes = read_number("/proc/meminfo", "MemAvailable:")) {
    bytes = *kilobytes * 1024;
  }
  const std::string group = read_field("/proc/self/cgroup", "0::").value_or("");
  bytes = std::min(bytes, read_number("/sys/fs/cgroup" + group + "/memory.max").value_or(bytes));
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0) bytes = std::min<uint64_t>(bytes, limit.rlim_cur);
  return bytes;
}

}  // namespace grain::bench
