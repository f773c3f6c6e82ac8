// The Linux host: CPUs and nodes.
#include <grain/lib/host.h>

#include <sched.h>
#include <sys/sysinfo.h>

grain_host_place grain_host_extent() noexcept {
  static const auto cpus = static_cast<unsigned>(get_nprocs_conf());
  return {cpus, 1};
}

grain_host_place grain_host_here() noexcept {
  return {static_cast<unsigned>(sched_getcpu()) % grain_host_extent().cpu, 0};
}
