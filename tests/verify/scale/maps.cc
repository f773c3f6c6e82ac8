// The maps that can be scaled, with their default policies and the slab heap.
#include <grain/alloc/placed_allocator.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/lfca_map.h>

#include "tests/verify/scale/multicore.h"
#include "tests/verify/scale/scaled_map.h"

namespace grain::verify {

namespace {

// The machine sees waits and lost compare-exchanges by itself, but not this.
struct reporting_lock : ca_policy::lock {
  [[nodiscard]] bool validate(version seen) const noexcept {
    const bool valid = ca_policy::lock::validate(seen);
    if (!valid) multicore::note_retry();
    return valid;
  }
};

struct reporting_policy : ca_policy {
  using lock = reporting_lock;
};

using default_ca_map = ca_map<uint64_t, uint64_t, less, placed_allocator, reporting_policy>;

// Wrong on purpose, to show that a common line is noticed: it counts its inserts in one word.
struct counting_map : default_ca_map {
  using default_ca_map::default_ca_map;

  status insert(uint64_t key, uint64_t value) {
    inserts.fetch_add(1, relaxed);
    return default_ca_map::insert(key, value);
  }

  alignas(detail::false_sharing_range) atomic<uint64_t> inserts;
};

placed_allocator allocator_for(placement where) {
  if (where == placement::follow) return placed_allocator::following();
  return where == placement::interleave ? placed_allocator::interleaved()
                                        : placed_allocator::local();
}

// It lives in the simulated heap, and goes with it.
template <class Map>
scaled_map* make(placement where) {
  void* block = allocate(sizeof(scaled<Map>), alignof(scaled<Map>));
  return ::new (block) scaled<Map>(allocator_for(where));
}

}  // namespace

const std::vector<scaled_kind> scaled_kinds{
    {"ca_map", make<default_ca_map>},
    {"lfca_map", make<lfca_map<uint64_t, uint64_t, less, placed_allocator>>},
    {"broken_map", make<counting_map>},
};

}  // namespace grain::verify
