// Which node each CPU is on. Not public.
#pragma once

#include <grain/lib/config.h>

namespace grain::detail {

// The host's answer. If it has none, the nodes are taken for equal runs of CPUs.
unsigned node_of_cpu(unsigned cpu) noexcept;

struct node_cpus {
  unsigned first = 0;
  unsigned count = 0;
};
node_cpus cpus_of(unsigned node) noexcept;

}  // namespace grain::detail
