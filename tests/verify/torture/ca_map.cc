// ca_map, forced to adapt, with each way of reading.
#include <grain/trees/ca_map.h>

#include <array>

#include "tests/support/ca_policies.h"
#include "tests/verify/maps/kind_of.h"
#include "tests/verify/torture/victim.h"

namespace grain::verify {
namespace {

// Full-size nodes, and so packed leaves and the vector search.
using wide_nodes = ca_map<uint64_t, uint64_t, less, lent_allocator, test::restless_wide_policy>;
using locked = ca_map<tracked, owned, less, lent_allocator, test::restless_policy>;

const std::array added{
    torture_map("ca_map", 15, kind_of<wide_nodes>()),
    torture_map("ca_map_locked", 15, kind_of<locked>()),
};

}  // namespace
}  // namespace grain::verify
