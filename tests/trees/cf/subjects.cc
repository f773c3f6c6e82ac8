// The contention-friendly maps in the shared suite: as they come, and with boxed items, other locks
// and maintenance at every update.
#include <grain/sync/mcs_lock.h>
#include <grain/sync/rtm_lock.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>

#include "tests/support/cf_policies.h"
#include "tests/trees/suite/enter.h"

namespace grain::test {
namespace {

template <class Lock>
struct eager_with : eager_cf_policy {
  using lock = Lock;
};

using alloc = lent_allocator;

const bool entered[] = {
    enter<cf_map<uint64_t, int64_t, less, alloc>>("cf_map"),
    enter<cf_skip_map<uint64_t, int64_t, less, alloc>>("cf_skip_map"),
    enter<cf_hash_map<uint64_t, int64_t, hash, alloc>>("cf_hash_map"),
    enter<cf_map<std::string, mortal, greater, alloc, eager_with<rtm_lock>>>("eager tree"),
    enter<cf_skip_map<mortal, mortal, less, alloc, eager_with<mcs_lock>>>("eager skip list"),
    enter<cf_skip_map<mortal, mortal, less, alloc, eager_lock_free_cf_policy>>(
        "lock-free skip list"),
    enter<cf_hash_map<std::string, mortal, hash, alloc, eager_cf_policy>>("eager hash table"),
};

}  // namespace
}  // namespace grain::test
