// lfca_map in the shared suite.
#include <grain/trees/lfca_map.h>

#include "tests/support/lfca_policies.h"
#include "tests/support/probes.h"
#include "tests/trees/suite/enter.h"

namespace grain::test {
namespace {

template <class K, class V, class Compare, class Policy>
using map = lfca_map<K, V, Compare, lent_allocator, Policy>;

const bool entered[] = {
    enter<map<uint64_t, int64_t, less, lfca_policy>>("lfca_map as it comes"),
    enter<map<int32_t, mortal, std::greater<>, restless_lfca_policy<>>>("tiny nodes", restless),
    enter<map<std::string, std::string, less, tall_lfca_policy<persistent_btree_container<4>>>>(
        "strings in tall B+trees", restless),
    enter<map<wide, wide, less, tall_lfca_policy<persistent_treap_container<4>>>>("treaps",
                                                                                  restless),
};

}  // namespace
}  // namespace grain::test
