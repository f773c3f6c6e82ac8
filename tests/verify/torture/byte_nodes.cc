// The nodes for keys of any length at their default sizes, and so with the vector search.
#include "tests/verify/maps/byte_nodes.h"

#include "tests/verify/torture/victim.h"

namespace grain::verify {
namespace {

const bool added[] = {
    torture_map_to_goals("ca_strings", 5, byte_ca_kind<std::string, 0>(), byte_leaf_goals),
    torture_map_to_goals("ca_hooked", 3, byte_ca_kind<hooked_key, 0>(), short_key_goals.first(2)),
    torture_map_to_goals("lfca_strings", 4, byte_lfca_kind<roomy_lfca_policy>(), adaptation_goals),
};

}  // namespace
}  // namespace grain::verify
