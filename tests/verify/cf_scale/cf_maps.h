// The CF maps on the simulated machine.
#pragma once

#include <grain/trees/cf_shape.h>

#include <cstdint>

namespace grain::verify {

// It lives in the simulated heap, and goes with it.
class simulated_cf_map {
 public:
  virtual void insert(uint64_t key) = 0;
  virtual void erase(uint64_t key) = 0;
  virtual cf_shape shape() = 0;
  virtual bool check() = 0;

 protected:
  ~simulated_cf_map() = default;
};

enum class cf_structure { tree, skip_list, hash_table };

// With the default policy, or else with one that keeps maintenance to one thread at a time.
simulated_cf_map& make_cf_map(cf_structure structure, bool has_regions);

}  // namespace grain::verify
