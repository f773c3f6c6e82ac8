#include <grain/lib/cpu_nodes.h>
#include <grain/lib/host.h>

// Null if the host lacks it. A weak definition would hide a host in another shared object.
extern "C" __attribute__((weak)) unsigned grain_host_node_of(unsigned cpu) noexcept;

namespace grain::detail {

unsigned node_of_cpu(unsigned cpu) noexcept {
  const grain_host_place extent = grain_host_extent();
  if (grain_host_node_of != nullptr) return grain_host_node_of(cpu) % extent.node;
  return cpu * extent.node / extent.cpu;
}

node_cpus cpus_of(unsigned node) noexcept {
  node_cpus found;
  for (unsigned cpu = grain_host_extent().cpu; cpu-- != 0;) {
    if (node_of_cpu(cpu) == node) found = {cpu, found.count + 1};
  }
  return found;
}

}  // namespace grain::detail
