#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>

#include "bench/maps/enter.h"
#include "bench/maps/grain/adapter.h"

namespace grain::bench {
namespace {

struct hash_adapter : adapter<cf_hash_map<uint64_t, uint64_t>> {
  static constexpr bool unordered = true;
};

const bool entered[] = {
    enter<adapter<cf_map<uint64_t, uint64_t>>>(
        {.name = "cf_map", .description = "grain::cf_map with its defaults"}),
    enter<adapter<cf_skip_map<uint64_t, uint64_t>>>(
        {.name = "cf_skip_map", .description = "grain::cf_skip_map with its defaults"}),
    enter<hash_adapter>(
        {.name = "cf_hash_map", .description = "grain::cf_hash_map with its defaults"}),
};

}  // namespace
}  // namespace grain::bench
