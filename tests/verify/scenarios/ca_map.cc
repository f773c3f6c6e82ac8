// ca_map with items that it reads without locks.
#include <grain/trees/ca_map.h>

#include "tests/support/ca_policies.h"
#include "tests/verify/maps/kind_of.h"
#include "tests/verify/scenarios/map.h"

namespace grain::verify {
namespace {

using map = ca_map<uint64_t, two_words, less, lent_allocator, test::restless_policy>;

const bool added = add_map("ca_map", kind_of<map>(),
                           {.model = 10'000, .random = 40'000, .programs = 100, .bound = 1});

}  // namespace
}  // namespace grain::verify
