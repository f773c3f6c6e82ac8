#include <absl/container/btree_map.h>
#include <oneapi/tbb/spin_mutex.h>

#include <string>

#include "bench/maps/enter.h"
#include "bench/maps/peers/locked.h"

namespace grain::bench {
namespace {

template <class Lock>
bool enter_btree(const contestant& entrant) {
  return enter<locked<absl::btree_map<uint64_t, uint64_t>, Lock>,
               locked<absl::btree_map<std::string, uint64_t>, Lock>>(entrant);
}

const bool entered[] = {
    enter_btree<no_lock>({.name = "yardstick",
                          .description = "absl::btree_map on one thread, with no lock",
                          .part = role::yardstick,
                          .by_default = true}),
    enter_btree<std::mutex>({.name = "absl_mutex",
                             .description = "absl::btree_map under a std::mutex",
                             .part = role::peer,
                             .by_default = true}),
    enter_btree<std::shared_mutex>({.name = "absl_rw",
                                    .description = "absl::btree_map under a std::shared_mutex",
                                    .part = role::peer,
                                    .by_default = true}),
    enter_btree<tbb::spin_mutex>({.name = "absl_spin",
                                  .description = "absl::btree_map under a tbb::spin_mutex",
                                  .part = role::peer,
                                  .by_default = true}),
};

}  // namespace
}  // namespace grain::bench
