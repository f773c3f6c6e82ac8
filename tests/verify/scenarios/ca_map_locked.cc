// ca_map with keys that it must lock to read.
#include <grain/trees/ca_map.h>

#include "tests/support/ca_policies.h"
#include "tests/verify/maps/kind_of.h"
#include "tests/verify/scenarios/map.h"

namespace grain::verify {
namespace {

using map = ca_map<tracked, uint64_t, less, lent_allocator, test::restless_policy>;

const bool added = add_map("ca_map_locked", kind_of<map, plain_verbs | set_of({verb::find_many})>(),
                           {.model = 5'000, .random = 20'000, .programs = 50, .bound = 1});

}  // namespace
}  // namespace grain::verify
