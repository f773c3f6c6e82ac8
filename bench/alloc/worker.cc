// One run with one allocator, which the build chooses.
//
//     worker                            lists the workloads
//     worker --check                    fails unless the library in LD_PRELOAD serves malloc
//     worker WORKLOAD THREADS SECONDS   prints the name of a table and its figures:
//                                         speed     operations/us, p99 in ns, peak resident MiB
//                                         resident  MiB kept unasked, MiB kept after a purge
#ifdef ALLOCATOR_HEADER
#include ALLOCATOR_HEADER
#else
#include <grain/alloc/slab_allocator.h>
#define ALLOCATOR slab_allocator
#endif

#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "bench/alloc/maps.h"
#include "bench/alloc/patterns.h"
#include "bench/alloc/process_malloc.h"
#include "bench/alloc/residue.h"
#include "bench/support/machine.h"

namespace grain::bench {

void* linked_allocator::allocate(size_t size, size_t align) noexcept {
  return ALLOCATOR().allocate(size, align);
}

void linked_allocator::deallocate(void* block, size_t size, size_t align) noexcept {
  ALLOCATOR().deallocate(block, size, align);
}

namespace {

template <class Alloc>
void purge_with() {
  if constexpr (requires { Alloc::trim(); }) {
    Alloc::trim();
  } else {
    purge_malloc();  // Debian's jemalloc and mimalloc are the malloc of a program that links them.
  }
}

double mib(uint64_t bytes) { return static_cast<double>(bytes) / 0x1p20; }

// An empty name lists the workloads.
void work(std::string_view name, settings how) {
  const auto is_chosen = [name](const char* workload) {
    if (name.empty()) std::puts(workload);
    return name == workload;
  };
  const auto time = [&](scenario each) {
    if (!is_chosen(each.name)) return;
    const figures result = each.run(how);
    std::printf("\nspeed %g %g %g\n", result.per_microsecond, result.p99_ns,
                mib(peak_resident_bytes()));
  };
  const auto weigh = [&](const char* workload, survivors which) {
    if (!is_chosen(workload)) return;
    const residue kept = measure_residue(how, which);
    std::printf("\nresident %g %g\n", mib(kept.unasked), mib(kept.purged));
  };
  using run = patterns<ALLOCATOR>;
  time({"fixed", run::fixed});
  time({"waves", run::waves});
  time({"mixed", run::mixed});
  time({"handoff", run::handoff});
  time({"threads", run::threads});
  time({"active_sharing", run::active_sharing});
  time({"passive_sharing", run::passive_sharing});
  for (const scenario& map : map_scenarios()) time(map);
  weigh("keep_scattered", survivors::scattered);
  weigh("keep_newest", survivors::newest);
}

}  // namespace

void linked_allocator::purge() { purge_with<ALLOCATOR>(); }

}  // namespace grain::bench

int main(int argc, char** argv) {
  try {
    if (argc == 4) {
      grain::bench::work(argv[1], {static_cast<unsigned>(std::atoi(argv[2])), std::atof(argv[3])});
    } else if (argc == 2 && argv[1] == std::string_view("--check")) {
      grain::bench::check_preloaded_malloc();
    } else {
      grain::bench::work({}, {});
    }
  } catch (const std::exception& cause) {
    std::puts(cause.what());
    return 1;
  }
}
