#include <grain/trees/ca_map.h>

#include "bench/maps/enter.h"
#include "bench/maps/grain/adapter.h"
#include "bench/maps/grain/watched.h"
#include "bench/maps/placement.h"

namespace grain::bench {
namespace {

using default_map = batch_adapter<ca_map<uint64_t, uint64_t>>;
using numa_map = batch_adapter<placed_map<ca_map<uint64_t, uint64_t, less, placed_allocator>>>;

struct watched_policy : ca_policy {
  struct container : ca_policy::container {
    template <class Context>
    using type = watched_object<ca_policy::container::type<Context>>;
  };
};

using watched_map = adapter<ca_map<uint64_t, uint64_t, less, watched_allocator, watched_policy>>;

// The workloads' keys are dense, which suits packed leaves. This spreads them too far for that.
class sparse_map {
 public:
  using key_type = uint64_t;

  bool insert(uint64_t key, uint64_t value) { return map_.insert(spread(key), value); }
  bool erase(uint64_t key) { return map_.erase(spread(key)); }
  bool find(uint64_t key, uint64_t& value) { return map_.find(spread(key), value); }
  bool add(uint64_t key, uint64_t amount) { return map_.add(spread(key), amount); }

  template <class Fn>
  void scan_from(uint64_t lo, Fn fn) {
    map_.scan_from(spread(lo), fn);
  }

  template <class Fn>
  void scan(uint64_t lo, uint64_t hi, Fn fn) {
    map_.scan(spread(lo), spread(hi), fn);
  }

  template <class Fn>
  void for_each(Fn fn) {
    map_.for_each([&](uint64_t key, uint64_t value) { fn(gather(key), value); });
  }

  tree_stats stats() { return map_.stats(); }

 private:
  // Keys have 40 bits at most. Those above 32, which only YCSB has, go to the upper half.
  static constexpr uint64_t upper = uint64_t{1} << 63;
  static uint64_t spread(uint64_t key) { return key >> 32 == 0 ? key << 31 : upper | key << 23; }
  static uint64_t gather(uint64_t key) { return key < upper ? key >> 31 : (key - upper) >> 23; }

  default_map map_;
};

const bool entered[] = {
    enter<default_map>({.name = "ca_map",
                        .description = "grain::ca_map with its defaults",
                        .by_default = true,
                        .watched = with_integers<watched_map>,
                        .placed = with_integers<numa_map>}),
    enter<sparse_map>({.name = "ca_sparse", .description = "grain::ca_map with keys 2^31 apart"}),
};

}  // namespace
}  // namespace grain::bench
