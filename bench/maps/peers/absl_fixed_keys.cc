// absl::btree_map with the key sets whose keys have a fixed size. In absl_btree.cc, these would
// change what the compiler inlines for the other keys.
#include <absl/container/btree_map.h>
#include <oneapi/tbb/spin_mutex.h>

#include "bench/maps/enter.h"
#include "bench/maps/peers/locked.h"

namespace grain::bench {
namespace {

template <class Key>
bool enter_btrees() {
  return enter_keys<locked<absl::btree_map<Key, uint64_t>, no_lock>>("yardstick") &&
         enter_keys<locked<absl::btree_map<Key, uint64_t>, tbb::spin_mutex>>("absl_spin");
}

const bool entered[] = {enter_btrees<uint64_t>(), enter_btrees<pair_key>(), enter_btrees<double>()};

}  // namespace
}  // namespace grain::bench
