// Packed leaves in the persistent B+tree, full ones of the default size, and integer keys that are
// signed, reversed or of 32 bits.
#include <grain/trees/ca_map.h>

#include "tests/verify/maps/lfca_map.h"
#include "tests/verify/scenarios/map.h"

namespace grain::verify {
namespace {

using persistent = ca_map<int64_t, uint64_t, greater, lent_allocator,
                          test::with_container<watched_persistent_btree<4>>>;
using narrow_keys = ca_map<int32_t, uint64_t, less, lent_allocator, tiny_ca_policy>;

using full_ca = ca_map<int64_t, uint64_t, less, lent_allocator, roomy_ca_policy<>>;
using full_lfca = lfca_map<uint64_t, uint64_t, less, lent_allocator, roomy_lfca_policy>;

constexpr plan crowded{.model = 1'000, .random = 2'000, .goals = full_leaf_goal};

const bool added[] = {
    add_map("lfca_packed", lfca_kind<uint64_t, uint64_t, tiny_lfca_policy>(),
            {.model = 2'000, .random = 4'000, .goals = adaptation_goals}),
    add_map("ca_persistent",
            kind_of<persistent, plain_verbs | set_of({verb::erase_if, verb::find_many})>(),
            {.model = 3'000, .random = 6'000, .goals = adaptation_goals}),
    add_map("ca_int32", kind_of<narrow_keys, searching_verbs>(),
            {.model = 500, .random = 2'000, .goals = adaptation_goals}),
    add_crowded_map("ca_full_leaves", kind_of<full_ca, searching_verbs>(), crowded),
    add_crowded_map("lfca_full_leaves", kind_of<full_lfca, searching_verbs>({.lock_free = true}),
                    crowded),
};

}  // namespace
}  // namespace grain::verify
