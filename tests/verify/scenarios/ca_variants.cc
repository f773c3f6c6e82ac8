// ca_map with each other lock, container and state, and with keys that it knows by prefix.
#include <grain/sync/hle_lock.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/rtm_lock.h>
#include <grain/sync/rw_lock.h>
#include <grain/trees/avl_container.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/skip_list_container.h>

#include "tests/support/ca_policies.h"
#include "tests/verify/maps/kind_of.h"
#include "tests/verify/scenarios/map.h"

namespace grain::verify {

// A byte string that spells its number. Every other pair is too long for its one prefix.
class text_key : public tracked {
 public:
  explicit text_key(uint64_t number) : tracked(number) {
    text_[7] = static_cast<char>(number / 8);
    text_[9] = static_cast<char>(number % 8 - (number % 4 == 3 ? 1 : 0));
    text_[15] = static_cast<char>(number % 2);
  }

  [[nodiscard]] const char* data() const { return text_; }
  [[nodiscard]] size_t size() const { return uint64_t(*this) % 4 >= 2 ? sizeof(text_) : 10; }

 private:
  char text_[16] = {};
};

}  // namespace grain::verify

template <>
inline constexpr bool grain::detail::is_byte_string<grain::verify::text_key> = true;

namespace grain::verify {
namespace {

using test::with_container;
using test::with_lock;
using test::with_lock_free_state;

// Each way to take a lock, for a map that differs from another only in its lock.
constexpr verb_set locking_verbs =
    searching_verbs | set_of({verb::update, verb::pop_first, verb::update_range, verb::transact});
// The lock-free state has a path of its own for each call on one key.
constexpr verb_set lock_free_verbs = plain_verbs | set_of({verb::erase_if, verb::find_many});

template <class Policy, verb_set Wanted, class K = uint64_t, class V = two_words>
bool add_variant(const char* name) {
  return add_map(name, kind_of<ca_map<K, V, less, lent_allocator, Policy>, Wanted>(),
                 {.model = 500, .random = 3000});
}

using avl = with_container<avl_container>;
using skip_list = with_container<skip_list_container<4>>;

// Compiling a map takes seconds, so some vary two choices that do not bear on each other.
const bool added[] = {
    add_variant<skip_list, plain_verbs, text_key>("ca_prefixed"),
    add_variant<with_lock_free_state<avl>, lock_free_verbs, uint64_t, uint64_t>("ca_avl_lock_free"),
    add_variant<skip_list, plain_verbs>("ca_skip_list"),
    add_variant<with_lock<mcs_lock, avl>, locking_verbs>("ca_mcs"),
    add_variant<with_lock_free_state<with_lock<rw_lock, avl>>, lock_free_verbs, uint64_t, uint64_t>(
        "ca_rw_lock_free"),
    add_variant<with_lock<hle_lock, avl>, locking_verbs>("ca_hle"),
    add_variant<with_lock<rtm_lock, avl>, locking_verbs>("ca_rtm"),
    add_variant<with_lock<tatas_lock, avl>, locking_verbs>("ca_tatas"),
};

}  // namespace
}  // namespace grain::verify
