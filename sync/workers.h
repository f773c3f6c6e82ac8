// What the threads that do background work for others have in common, once for the process.
//
// A structure and its worker may be destroyed in any order. So the lock over the links between
// them, and the word that workers sleep on, belong to neither.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/host.h>
#include <grain/lib/process.h>
#include <grain/sync/tatas_lock.h>

namespace grain::detail {

// The child of a fork() finds it as new.
struct worker_registry {
  tatas_lock lists;
  atomic<uint32_t> alarm;
};

GRAIN_INLINE worker_registry& all_workers() noexcept { return worker_part.get<worker_registry>(); }

inline void wake_workers() noexcept {
  all_workers().alarm.fetch_add(1, release);  // Pairs with the acquire in a worker's loop.
  grain_host_wake(all_workers().alarm.address());
}

}  // namespace grain::detail
