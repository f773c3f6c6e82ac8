// lfca_map, forced to adapt.
#include "tests/verify/maps/lfca_map.h"

#include "tests/verify/torture/victim.h"

namespace grain::verify {
namespace {

// Treaps, since the scenarios have B+trees; and some patience, so that splits and joins are waited
// for.
struct treap_policy : lively_lfca_policy {
  using container = persistent_treap_container<4>;
  static constexpr unsigned patience = 16;
  static constexpr size_t reclaim_batch = 4;
};

const bool added = torture_map("lfca_map", 10, lfca_kind<uint64_t, two_words, treap_policy>());

}  // namespace
}  // namespace grain::verify
