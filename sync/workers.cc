#include <grain/sync/workers.h>

#include <new>

namespace grain::detail {
namespace {

constinit worker_registry own_registry;

// No thread that the child lacks may seem to hold the lock.
void renew() noexcept { ::new (&all_workers()) worker_registry; }

}  // namespace

constinit process_part worker_part{
    .which = process_part::workers, .own = &own_registry, .in_child = renew};

}  // namespace grain::detail
