// ca_map and lfca_map with the key sets whose keys have a fixed size.
#include <grain/trees/ca_map.h>
#include <grain/trees/lfca_map.h>

#include "bench/maps/enter.h"
#include "bench/maps/grain/adapter.h"

namespace grain::bench {
namespace {

template <class Key>
bool enter_trees() {
  return enter_keys<adapter<ca_map<Key, uint64_t>, Key>>("ca_map") &&
         enter_keys<adapter<lfca_map<Key, uint64_t>, Key>>("lfca_map");
}

const bool entered[] = {enter_trees<uint64_t>(), enter_trees<pair_key>(), enter_trees<double>()};

}  // namespace
}  // namespace grain::bench
