// ca_map in the shared suite, with each other lock, container and state. Compiling a map takes
// seconds, so one subject varies several choices that do not bear on each other.
#include <grain/sync/cohort_lock.h>
#include <grain/sync/hle_lock.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/rtm_lock.h>
#include <grain/sync/rw_lock.h>
#include <grain/sync/seq_rw_lock.h>
#include <grain/sync/tatas_lock.h>
#include <grain/trees/avl_container.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/skip_list_container.h>

#include "docs/examples/sorted_array_container.h"
#include "tests/support/ca_policies.h"
#include "tests/support/probes.h"
#include "tests/trees/suite/enter.h"

namespace grain::test {
namespace {

template <class K, class V, class Policy, class Compare = less>
using map = ca_map<K, V, Compare, lent_allocator, Policy>;

using avl = with_container<avl_container>;
using skip_list = with_container<skip_list_container<4>>;
using users_own = with_container<example::sorted_array_container>;

// The forms that a lock, a container or a state has a path of its own for.
constexpr verb_set reads = set_of({verb::find_many, verb::estimate_count});
constexpr verb_set lock_free = reads | set_of({verb::erase_if});
constexpr verb_set makes = set_of({verb::insert_moved, verb::emplace});

const bool entered[] = {
    enter<map<double, int64_t, with_lock_free_state<avl>>, lock_free>("AVL, lock-free state",
                                                                      restless),
    enter<map<wide, int64_t, skip_list>, reads>("skip list", restless),
    enter<map<int64_t, int64_t, with_lock<seq_rw_lock>>, reads>("sequence RW", restless),
    enter<map<int64_t, int64_t, with_lock<cohort_lock, avl>>>("cohort, AVL", restless),
    enter<map<mortal, mortal, with_lock<mcs_lock>>>("MCS, tracked objects", restless),
    enter<map<bytes, int64_t, with_lock<rw_lock, with_lock_free_state<>>, greater>, lock_free>(
        "RW, descending bytes, lock-free state", restless),
    enter<map<std::string, mortal, with_lock<hle_lock, skip_list>>, makes>("HLE, skip list",
                                                                           restless),
    enter<map<wide, mortal, with_lock<rtm_lock, users_own>>, reads | makes>("RTM, user's container",
                                                                            restless),
    enter<map<wide, mortal, without_adaptation<with_lock<tatas_lock, avl>>>, makes>(
        "one TATAS, AVL"),
};

}  // namespace
}  // namespace grain::test
