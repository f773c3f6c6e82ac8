#include "tests/verify/cf_scale/cf_maps.h"

#include <grain/trees/cf_hash_set.h>
#include <grain/trees/cf_set.h>
#include <grain/trees/cf_skip_set.h>

#include <new>

#include "tests/verify/sim/scenario.h"

namespace grain::verify {

namespace {

template <class Set>
class simulated final : public simulated_cf_map {
 public:
  static simulated_cf_map& make() {
    return *::new (allocate(sizeof(simulated), alignof(simulated))) simulated;
  }

  void insert(uint64_t key) override { (void)set_.insert(key); }
  void erase(uint64_t key) override { (void)set_.erase(key); }
  cf_shape shape() override { return set_.shape(); }
  bool check() override { return set_.check(); }

 private:
  Set set_;
};

struct undivided_policy : cf_policy {
  static constexpr size_t regions = 1;
};

template <class Policy>
simulated_cf_map& make(cf_structure structure) {
  if (structure == cf_structure::hash_table) {
    return simulated<cf_hash_set<uint64_t, hash, slab_allocator, Policy>>::make();
  }
  return structure == cf_structure::tree
             ? simulated<cf_set<uint64_t, less, slab_allocator, Policy>>::make()
             : simulated<cf_skip_set<uint64_t, less, slab_allocator, Policy>>::make();
}

}  // namespace

simulated_cf_map& make_cf_map(cf_structure structure, bool has_regions) {
  return has_regions ? make<cf_policy>(structure) : make<undivided_policy>(structure);
}

}  // namespace grain::verify
