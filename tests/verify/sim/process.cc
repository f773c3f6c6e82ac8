#include "tests/verify/sim/process.h"

#include <grain/alloc/slab/thread_cache.h>
#include <grain/lib/cpu.h>
#include <grain/lib/thread.h>
#include <grain/sync/qsbr.h>
#include <grain/trees/cf_maintainer.h>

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
  renew(detail::cf::all_maintainers, detail::all_threads, detail::the_qsbr_domain,
        detail::slab::process_heap, detail::vector_level_in_use);
}

}  // namespace grain::verify
