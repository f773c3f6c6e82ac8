// ca_map and lfca_map with std::string keys.
#include <grain/trees/ca_map.h>
#include <grain/trees/lfca_map.h>

#include <string>

#include "bench/maps/enter.h"
#include "bench/maps/grain/adapter.h"

namespace grain::bench {
namespace {

struct lean_policy : lfca_policy {
  static constexpr bool keeps_key_objects = false;
};
using lean_map = lfca_map<std::string, uint64_t, less, slab_allocator, lean_policy>;

const bool entered[] = {
    enter_keys<adapter<lean_map, std::string>>("lfca_lean"),
    enter_keys<adapter<ca_map<std::string, uint64_t>, std::string>>("ca_map"),
    enter_keys<adapter<lfca_map<std::string, uint64_t>, std::string>>("lfca_map"),
};

}  // namespace
}  // namespace grain::bench
