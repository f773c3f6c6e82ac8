// The machine's CPUs and nodes, numbered densely.
//
// Every CPU that is present counts, whatever the cpuset or the affinity is now, since those can
// widen later. A node counts if it has a CPU, online or not. Whatever cannot be read counts as one
// node.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/host.h>
#include <grain/lib/linux/cpu_set.h>

namespace grain::detail::linux_host {

class topology {
 public:
  // The most that Linux can be configured for.
  static constexpr unsigned cpu_id_limit = cpu_set::id_limit;
  static constexpr unsigned node_id_limit = 1024;

  // Call it once. `root` is normally /sys/devices/system. Should it list no CPU, the CPUs are those
  // below `guessed_cpus` or, if that is 0, those up to the last that the caller may run on.
  void read(const char* root, unsigned guessed_cpus) noexcept;

  [[nodiscard]] grain_host_place extent() const noexcept { return extent_; }

  // A CPU that was added later shares the number of another.
  [[nodiscard]] grain_host_place place_of(unsigned cpu_id) const noexcept {
    if (cpu_id >= cpu_id_limit || cpus_[cpu_id].number_plus_one == 0) [[unlikely]] {
      return {cpu_id % extent_.cpu, 0};
    }
    return {cpus_[cpu_id].number_plus_one - 1U, cpus_[cpu_id].node};
  }

  // By the CPU's number, not its id.
  [[nodiscard]] unsigned node_of(unsigned cpu_number) const noexcept {
    return cpu_number < extent_.cpu ? nodes_by_number_[cpu_number] : 0;
  }

  // What the kernel calls the node.
  [[nodiscard]] unsigned node_id(unsigned node) const noexcept { return node_ids_[node]; }

  // Whether the system's setting allows transparent huge pages.
  [[nodiscard]] bool has_huge_pages() const noexcept { return has_huge_pages_; }

 private:
  struct cpu {
    uint16_t number_plus_one;  // Zero if it is not present.
    uint16_t node;
  };

  void add_cpu(unsigned cpu_id) noexcept;
  void add_node(const char* root, unsigned id, cpu_set& offline) noexcept;

  grain_host_place extent_{};
  bool has_huge_pages_ = false;
  cpu cpus_[cpu_id_limit] = {};
  uint16_t nodes_by_number_[cpu_id_limit] = {};
  uint16_t node_ids_[node_id_limit] = {};
};

// This machine's, read on first use.
const topology& machine() noexcept;

}  // namespace grain::detail::linux_host
