// ca_map with values that own something, whose lookups share a base through its reader bias.
#include <grain/trees/ca_map.h>

#include "tests/support/ca_policies.h"
#include "tests/verify/maps/kind_of.h"
#include "tests/verify/scenarios/map.h"

namespace grain::verify {
namespace {

// By the bias of the lookup's base, from `closing` on.
goal biases[] = {
    {"a bias is closing while a lookup is inside"},
    {"a lookup is in a base that has one slot"},
    {"a lookup is in a base that has a slot for each CPU"},
};

// A base lasts for a few runs of lookups.
struct policy : test::restless_policy {
  static constexpr int uncontended = 150;
  static constexpr unsigned sweep_period = 8;
  static constexpr unsigned idle_sweeps = 2;
  static constexpr unsigned bias_after = 1;
  static constexpr size_t reclaim_batch = 4;
};

struct watched_map : ca_map<uint64_t, owned, less, lent_allocator, policy> {
  using ca_map::ca_map;

  template <class Fn>
  status visit(uint64_t key, Fn fn) const {
    return ca_map::visit(key, [&](const owned& value) {
      fn(value);
      const auto& state = detail::tree_access::tree_of(static_cast<const ca_map&>(*this));
      static_assert(std::remove_cvref_t<decltype(state)>::shares_lookups);
      const auto at = state.locate(detail::routing::target{&key, detail::routing::aim::at});
      const auto bias = size_t(at.base->bias.load(relaxed));
      if (bias != 0) reach(biases[bias - 1]);
    });
  }
};

constexpr verb_set verbs =
    (every_verb & ~plain_verbs) |
    set_of({verb::insert, verb::insert_or_assign, verb::erase, verb::update_range,
            verb::scan_reverse, verb::for_each, verb::find, verb::size, verb::check});

const bool added[] = {
    add_map("ca_shared", kind_of<watched_map, verbs>(),
            {.model = 2'000, .random = 4'000, .programs = 20, .bound = 1}),
    add_lookups("ca_bias", kind_of<watched_map, verbs>(),
                {.model = 8'000, .random = 10'000, .goals = biases}),
};

}  // namespace
}  // namespace grain::verify
