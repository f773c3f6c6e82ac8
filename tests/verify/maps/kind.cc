#include "tests/verify/maps/kind.h"

namespace grain::verify {

void perform(const map_kind& kind, map_subject& map, map_operation& call, bool short_of_memory) {
  const bool lock_free = kind.promises.lock_free;
  const bool replaces = call.what == verb::update || call.what == verb::compare_exchange;
  call.may_starve = short_of_memory && (lock_free || may_insert(call.what) ||
                                        (replaces && kind.promises.updates_allocate));
  map.perform(call);
  auto& seen = call.result.seen;
  if (lock_free && !seen.empty() && call.what == verb::update) {
    seen.erase(seen.begin(), call.result.status == outcome::ok ? seen.end() - 1 : seen.end());
  }
  // Its last attempt may have been an insert, so only its effect is judged.
  if (call.what == verb::upsert) seen.clear();
}

}  // namespace grain::verify
