// The LFCA paper's own trees, and ca_map with a persistent container.
#include <grain/trees/ca_map.h>
#include <grain/trees/lfca_map.h>
#include <grain/trees/persistent_treap_container.h>

#include "bench/maps/enter.h"
#include "bench/maps/grain/adapter.h"

namespace grain::bench {
namespace {

struct treap_policy : lfca_policy {
  using container = persistent_treap_container<>;
};

struct one_reference_policy : treap_policy {
  static constexpr bool adapts = false;
};

struct detaching_policy : ca_policy {
  using container = persistent_btree_container<>;
};

template <template <class...> class Map, class Policy>
using map = adapter<Map<uint64_t, uint64_t, less, slab_allocator, Policy>>;

const bool entered[] = {
    enter<map<lfca_map, treap_policy>>(
        {.name = "lfca_treap", .description = "grain::lfca_map with the paper's treap"}),
    enter<map<lfca_map, one_reference_policy>>(
        {.name = "im_tr", .description = "one persistent treap behind one reference"}),
    enter<map<ca_map, detaching_policy>>(
        {.name = "ca_persistent",
         .description = "grain::ca_map with the persistent B+tree, scanned without locks"}),
};

}  // namespace
}  // namespace grain::bench
