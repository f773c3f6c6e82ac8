// The Linux host with its memory and topology calls intercepted by the linker.
#pragma once

#include <grain/lib/host.h>

#include <cstddef>
#include <functional>
#include <optional>

namespace grain::test {

// The pretended machine has four CPUs, the first two on node 0. Each test program defines this.
extern const unsigned pretended_nodes;

// Where the calling thread is said to run.
void move_to_cpu(unsigned cpu);

struct host_account {
  size_t mapped = 0;  // Bytes, now.
  size_t maps = 0;    // Calls, so far.
  size_t huge_bytes = 0;
  size_t discarded_bytes = 0;
};
host_account host_so_far();

// What grain_host_map was told of the node, for the mapping around an address.
std::optional<int> placement_of(const void* address);

// While it lives, `allow` runs before each call about memory, and can refuse a map.
class host_filter {
 public:
  explicit host_filter(std::function<bool(int node)> allow);
  host_filter(const host_filter&) = delete;
  host_filter& operator=(const host_filter&) = delete;
  ~host_filter();
};

}  // namespace grain::test
