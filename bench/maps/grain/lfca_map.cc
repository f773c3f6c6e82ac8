#include <grain/trees/lfca_map.h>

#include "bench/maps/enter.h"
#include "bench/maps/grain/adapter.h"
#include "bench/maps/grain/watched.h"
#include "bench/maps/placement.h"

namespace grain {
namespace {

struct watched_policy : lfca_policy {
  struct container {};
};

}  // namespace

template <class Order, class V>
struct detail::versions_of<watched_policy::container, Order, V> {
  using plain = typename versions_of<lfca_policy::container, Order, V>::type;
  using type = bench::watched_functions<plain>;
};

}  // namespace grain

namespace grain::bench {
namespace {

using watched_map = adapter<lfca_map<uint64_t, uint64_t, less, watched_allocator, watched_policy>>;
using numa_map = adapter<placed_map<lfca_map<uint64_t, uint64_t, less, placed_allocator>>>;

const bool entered = enter<adapter<lfca_map<uint64_t, uint64_t>>>(
    {.name = "lfca_map",
     .description = "grain::lfca_map with its defaults",
     .watched = with_integers<watched_map>,
     .placed = with_integers<numa_map>});

}  // namespace
}  // namespace grain::bench
