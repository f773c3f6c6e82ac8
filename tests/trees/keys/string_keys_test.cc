// The nodes for keys of any length, with strings.
#include <grain/trees/bytes.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/lfca_map.h>

#include "tests/support/ca_policies.h"
#include "tests/support/lfca_policies.h"
#include "tests/trees/keys/against_std_map.h"
#include "tests/trees/keys/hard_strings.h"

namespace grain::test {
namespace {

struct lean_policy : restless_lfca_policy<> {
  static constexpr bool keeps_key_objects = false;
};

template <class Compare, class Policy, class K = std::string>
using ca = ca_map<K, uint64_t, Compare, counting_allocator, Policy>;
template <class Compare, class Policy>
using lfca = lfca_map<std::string, uint64_t, Compare, counting_allocator, Policy>;

TEST_CASE_TEMPLATE("hard strings, in tiny nodes", Map, ca<greater, restless_policy>,
                   lfca<less, lean_policy>) {
  for (int kind = 0; kind < hard_string_kinds; ++kind) {
    CAPTURE(kind);
    check_against_std_map<Map>(hard_strings(kind, 300), 4000);
  }
}

TEST_CASE_TEMPLATE("hard strings, in the default nodes", Map, ca<less, ca_policy>,
                   lfca<less, lfca_policy>) {
  for (int kind = 0; kind < hard_string_kinds; ++kind) {
    CAPTURE(kind);
    check_against_std_map<Map>(hard_strings(kind, 3000), 16'000);
  }
}

TEST_CASE("hard strings, as grain::bytes") {
  std::vector<bytes> keys;
  for (const std::string& text : hard_strings(hard_string_kinds - 1, 3000)) {
    keys.push_back(*bytes::copy_of(text));
  }
  check_against_std_map<ca<less, restless_wide_policy, bytes>>(keys, 20'000);
}

}  // namespace
}  // namespace grain::test
