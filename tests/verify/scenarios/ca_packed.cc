// ca_map with packed leaves, whose format must change in every way while other threads run.
#include <grain/trees/ca_map.h>

#include <bit>

#include "tests/support/ca_policies.h"
#include "tests/verify/maps/kind_of.h"
#include "tests/verify/scenarios/map.h"

namespace grain::verify {
namespace {

// By the old format, and then by the new one.
goal changes[] = {
    {"16-bit lanes become 32-bit"}, {"16-bit lanes become 64-bit"}, {"32-bit lanes become 16-bit"},
    {"32-bit lanes become 64-bit"}, {"64-bit lanes become 16-bit"}, {"64-bit lanes become 32-bit"},
};

// The B+tree, which counts the inserts that change the format of a leaf with items in it.
struct watched_container : btree_container<4> {
  template <class Context>
  struct type : btree_container<4>::type<Context> {
    using btree = btree_container<4>::type<Context>;

    [[nodiscard]] bool insert(Context& context, const typename btree::position& at,
                              const uint64_t& key, const uint64_t& value) noexcept {
      if (at.node == nullptr || at.node->size() == 0) return btree::insert(context, at, key, value);
      const auto format = [&] { return std::countr_zero(at.node->key(0).lane_bits / 16); };
      const int before = format();
      const bool inserted = btree::insert(context, at, key, value);
      const int after = format();
      if (after != before) reach(changes[2 * before + after - (after > before ? 1 : 0)]);
      return inserted;
    }
  };
};

using map =
    ca_map<uint64_t, uint64_t, less, lent_allocator, test::with_container<watched_container>>;

const bool added =
    add_map("ca_packed", kind_of<map>(), {.model = 5000, .random = 6000, .goals = changes});

}  // namespace
}  // namespace grain::verify
