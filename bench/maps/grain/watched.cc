// Notes the work of grace periods. Each starts with grain::detail::advance_epoch(), and some call
// the host's barrier. The linker's --wrap sends both here.
#include "bench/workload/latency.h"

// NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names.
extern "C" bool __real_grain_host_barrier() noexcept;

extern "C" bool __wrap_grain_host_barrier() noexcept {
  ++grain::bench::own_chores.grace_periods;
  return __real_grain_host_barrier();
}

extern "C" uint64_t __real__ZN5grain6detail13advance_epochEv() noexcept;

extern "C" uint64_t __wrap__ZN5grain6detail13advance_epochEv() noexcept {
  ++grain::bench::own_chores.grace_periods;
  return __real__ZN5grain6detail13advance_epochEv();
}
// NOLINTEND(bugprone-reserved-identifier)
