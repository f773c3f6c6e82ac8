// ca_map in the shared suite, with each kind of key.
#include <grain/trees/ca_map.h>

#include "tests/support/ca_policies.h"
#include "tests/support/probes.h"
#include "tests/trees/suite/enter.h"

namespace grain::test {
namespace {

template <class K, class V, class Compare, class Policy>
using map = ca_map<K, V, Compare, lent_allocator, Policy>;

// The forms that search in a way of their own.
constexpr verb_set searches = set_of({verb::find_many, verb::estimate_count});

const bool entered[] = {
    enter<map<uint64_t, int64_t, less, ca_policy>>("ca_map as it comes"),
    enter<map<int32_t, wide, std::greater<>, restless_wide_policy>, searches>("descending integers",
                                                                              restless),
    enter<map<double, int64_t, less, restless_policy>, searches>("floating point", restless),
    enter<map<std::string, int64_t, less, restless_wide_policy>,
          searches | set_of({verb::erase_if})>("strings", restless),
    enter<map<std::string, owned, less, restless_policy>>("owning values", restless),
    enter<map<wide, wide, less, restless_policy>, searches>("keys of several words", restless),
};

}  // namespace
}  // namespace grain::test
