#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/linux/maintenance_thread.h>

#include "bench/maps/enter.h"
#include "bench/maps/grain/adapter.h"
#include "bench/support/error.h"

namespace grain::bench {
namespace {

struct hash_adapter : adapter<cf_hash_map<uint64_t, uint64_t>> {
  static constexpr bool unordered = true;
};

struct attended_map : cf_map<uint64_t, uint64_t> {
  attended_map() {
    static maintenance_thread background;
    if (background.attach(*this) != status::ok) throw error("cannot start a maintenance thread");
  }
};

const bool entered[] = {
    enter<adapter<cf_map<uint64_t, uint64_t>>>(
        {.name = "cf_map", .description = "grain::cf_map with its defaults"}),
    enter<adapter<attended_map>>(
        {.name = "cf_map_bg",
         .description = "grain::cf_map and a maintenance thread, not counted"}),
    enter<adapter<cf_skip_map<uint64_t, uint64_t>>>(
        {.name = "cf_skip_map", .description = "grain::cf_skip_map with its defaults"}),
    enter<hash_adapter>(
        {.name = "cf_hash_map", .description = "grain::cf_hash_map with its defaults"}),
};

}  // namespace
}  // namespace grain::bench
