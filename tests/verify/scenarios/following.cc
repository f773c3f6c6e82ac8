// Maps whose bases move to another NUMA node at nearly every call.
#include <grain/trees/ca_map.h>
#include <grain/trees/lfca_map.h>

#include <string>

#include "bench/support/random.h"
#include "tests/support/ca_policies.h"
#include "tests/verify/maps/kind_of.h"
#include "tests/verify/maps/policies.h"
#include "tests/verify/scenarios/map.h"

namespace grain::verify {
namespace {

// Its blocks lie on either node by chance, so there is always something to move.
struct roaming_allocator : lent_allocator {
  // NOLINTNEXTLINE(google-explicit-constructor): the adapter gives a lent_allocator.
  roaming_allocator(lent_allocator lent) noexcept : lent_allocator(lent) {}

  [[nodiscard]] static bool follows_users() noexcept { return true; }
  [[nodiscard]] static unsigned node_of(const void* block) noexcept {
    return unsigned(bench::scramble(reinterpret_cast<uintptr_t>(block)) % 2);
  }
};

goal moves[] = {{"a container's nodes are moved"}, {"a base is moved"}};

struct moving_btree : btree_container<4> {
  template <class Context>
  struct type : btree_container<4>::type<Context> {
    using btree = btree_container<4>::type<Context>;

    template <class IsHere>
    [[nodiscard]] bool gather(Context& context, const IsHere& is_here) noexcept {
      return btree::gather(context, [&](const void* node) {
        if (!is_here(node)) reach(moves[0]);
        return is_here(node);
      });
    }
    void take(type& other) noexcept {
      reach(moves[1]);
      btree::take(other);
    }
  };
};

// Bases last long enough to have branches, and each wait is one in a crowd.
struct roaming_policy : test::restless_policy {
  using container = moving_btree;
  static constexpr int uncontended = 100;
  static constexpr unsigned crowd = 1;
  static constexpr unsigned vote_period = 1;
  static constexpr unsigned votes_to_move = 1;
};

struct roaming_strings_policy : roaming_policy {
  using container = btree_container<4>;
};

struct roaming_lfca_policy : lively_lfca_policy {
  static constexpr int long_path = 100;
  static constexpr int uncontended = 100;
};

using roaming_ca = ca_map<uint64_t, two_words, less, roaming_allocator, roaming_policy>;
using roaming_strings =
    ca_map<std::string, two_words, less, roaming_allocator, roaming_strings_policy>;
using roaming_lfca = lfca_map<uint64_t, uint64_t, less, roaming_allocator, roaming_lfca_policy>;

const bool added =
    add_map("ca_following", kind_of<roaming_ca, searching_verbs>(),
            {.model = 1'500, .random = 6'000, .goals = moves}) &&
    add_map("ca_following_strings", kind_of<roaming_strings, searching_verbs>(),
            {.model = 500, .random = 2'000}) &&
    add_map("lfca_following", kind_of<roaming_lfca, searching_verbs>({.lock_free = true}),
            {.model = 500, .random = 3'000, .freezes = 10});

}  // namespace
}  // namespace grain::verify
