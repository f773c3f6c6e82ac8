#include "tests/verify/sim/process.h"

#include <grain/alloc/slab/thread_cache.h>
#include <grain/lib/cpu.h>
#include <grain/lib/thread.h>
#include <grain/sync/workers.h>

#include <new>

namespace grain::verify {

namespace {

template <class... State>
void renew(State&... state) {
  (::new (&state) State, ...);
}

}  // namespace

// A module that adds such state adds it here.
void reset_process() noexcept {
  renew(detail::all_threads(), detail::all_workers(), detail::slab::process_heap(),
        detail::vector_level_in_use);
}

}  // namespace grain::verify
