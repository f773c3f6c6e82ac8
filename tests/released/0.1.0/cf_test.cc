// The contention-friendly maps and sets, their policies and their maintainers.
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_hash_set.h>
#include <grain/trees/cf_maintainer.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_policy.h>
#include <grain/trees/cf_set.h>
#include <grain/trees/cf_shape.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/cf_skip_set.h>
#include <grain/trees/hash.h>
#include <grain/trees/linux/maintenance_thread.h>

#include <thread>

#include "collections.h"

namespace released {

// Every member is set, so a map must still take each with this type.
struct own_policy : grain::cf_policy {
  using lock = grain::cf_policy::lock;
  static constexpr bool shared = true;
  static constexpr bool repairs = true;
  static constexpr unsigned period = 2 * cf_policy::period;
  static constexpr size_t budget = 2 * cf_policy::budget;
  static constexpr size_t slack = cf_policy::slack + 1;
  static constexpr size_t dead_percent = cf_policy::dead_percent + 1;
  static constexpr size_t min_changes = cf_policy::min_changes + 1;
  static constexpr size_t min_buckets = 256;
  static constexpr size_t reclaim_batch = cf_policy::reclaim_batch + 1;
};
static_assert(!grain::cf_manual_policy::shared);

// Takes what fill() leaves.
template <class Collection>
grain::cf_shape use_maintenance(Collection& all) {
  grain::maintenance_thread background;
  EXPECT(background.attach(all) == status::ok && all.erase(3) == status::ok);
  background.detach(all);
  background.stop();

  grain::cf_maintainer maintainer;
  maintainer.attach(all);
  std::thread runner(&grain::cf_maintainer::run, &maintainer);
  EXPECT(all.erase(5) == status::ok);
  maintainer.detach(all);
  maintainer.stop();
  runner.join();

  for (int steps = 0; all.maintain(100); ++steps) EXPECT(steps < 1000);
  all.tidy();
  const grain::cf_shape shape = all.shape();
  EXPECT(shape.items == 1 && shape.dead_nodes <= 2 && shape.depth >= 1 && shape.retired == 0);
  EXPECT(all.shape().adaptations == shape.adaptations && all.contains(1) && all.check());
  return shape;
}

template <class Collection>
grain::cf_shape use_sorted() {
  Collection all;
  use_ordered(all);
  return use_maintenance(all);
}

template <class Collection>
grain::cf_shape use_hashed() {
  static_assert(std::same_as<typename Collection::hasher, grain::hash>);
  use_constructors<Collection, grain::hash>();
  Collection all;
  if constexpr (grain::concurrent_map<Collection>) {
    use_map(all);
  } else {
    use_set(all);
  }
  fill(all);
  return use_maintenance(all);
}

}  // namespace released

int main() {
  using namespace grain;
  using namespace released;
  EXPECT(use_sorted<cf_map<int, long>>().levels == 0);
  EXPECT(use_sorted<cf_set<int, less, slab_allocator, cf_manual_policy>>().buckets == 0);
  EXPECT(use_sorted<cf_skip_map<int, long, less, slab_allocator, own_policy>>().buckets == 0);
  EXPECT(use_sorted<cf_skip_set<int>>().buckets == 0);
  EXPECT(use_hashed<cf_hash_map<int, long>>().buckets > 0);
  EXPECT(use_hashed<cf_hash_set<int, hash, slab_allocator, own_policy>>().buckets == 256);
}
