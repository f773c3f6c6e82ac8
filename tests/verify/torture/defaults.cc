// The default containers at their default sizes, with each kind of integer that has a search of its
// own.
#include <grain/trees/ca_map.h>

#include "tests/verify/maps/lfca_map.h"
#include "tests/verify/torture/victim.h"

namespace grain::verify {
namespace {

template <class K, class Compare = less, class Container = watched_btree<>>
map_kind ca_with() {
  using map = ca_map<K, uint64_t, Compare, lent_allocator, roomy_ca_policy<Container>>;
  return kind_of<map, searching_verbs | set_of({verb::find_many})>();
}

template <class K, class Compare = less>
map_kind lfca_with() {
  using map = lfca_map<K, uint64_t, Compare, lent_allocator, roomy_lfca_policy>;
  return kind_of<map, searching_verbs>({.lock_free = true});
}

const bool added[] = {
    torture_map_to_goals("lfca_packed", 10, lfca_kind<uint64_t, uint64_t, roomy_lfca_policy>(),
                         container_goals),
    torture_map_to_goals("lfca_int32", 3, lfca_with<int32_t, greater>(), adaptation_goals),
    torture_map_to_goals("ca_signed", 5, ca_with<int64_t, greater>(), container_goals),
    torture_map_to_goals("ca_uint32", 3, ca_with<uint32_t>(), adaptation_goals),
    torture_map_to_goals("ca_persistent", 5, ca_with<int64_t, less, watched_persistent_btree<>>(),
                         container_goals),
};

}  // namespace
}  // namespace grain::verify
