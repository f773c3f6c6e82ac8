// ca_map with each choice of Policy that the papers compare.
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

#include "bench/maps/enter.h"
#include "bench/maps/grain/adapter.h"

namespace grain::bench {
namespace {

template <class Lock, class Container = btree_container<>, bool Adapts = true,
          bool LockFree = false>
struct variant : ca_policy {
  using lock = Lock;
  using container = Container;
  static constexpr bool adapts = Adapts;
  static constexpr bool lock_free_state = LockFree;
};

template <class Policy>
bool enter_variant(const char* name, const std::string& difference) {
  return enter<adapter<ca_map<uint64_t, uint64_t, less, slab_allocator, Policy>>>(
      {.name = name, .description = "grain::ca_map with " + difference});
}

const bool entered[] = {
    enter_variant<variant<tatas_lock>>("ca_tatas", "TATAS locks"),
    enter_variant<variant<mcs_lock>>("ca_mcs", "MCS locks"),
    enter_variant<variant<rw_lock>>("ca_rw", "readers-writer locks"),
    enter_variant<variant<seq_rw_lock>>("ca_seq_rw", "sequence locks with forcing readers"),
    enter_variant<variant<cohort_lock>>("ca_cohort", "cohort locks"),
    enter_variant<variant<hle_lock>>("ca_hle", "HLE locks"),
    enter_variant<variant<rtm_lock>>("ca_rtm", "RTM locks"),
    enter_variant<variant<seq_lock, avl_container>>("ca_avl", "AVL trees"),
    enter_variant<variant<seq_lock, skip_list_container<>>>("ca_skip_list", "skip lists"),
    enter_variant<variant<seq_lock, btree_container<>, true, true>>("ca_lock_free",
                                                                    "the lock-free state"),
    enter_variant<variant<seq_lock, btree_container<>, false>>("ca_one_lock", "no adaptation"),
};

}  // namespace
}  // namespace grain::bench
