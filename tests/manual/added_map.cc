// A map that enters the benchmark as docs/benchmark.md says.
#include <grain/trees/cf_map.h>

#include "bench/maps/enter.h"
#include "bench/maps/grain/adapter.h"

namespace grain::bench {
namespace {

using my_map = cf_map<uint64_t, uint64_t>;

const bool entered = enter<adapter<my_map>>({.name = "my_map", .description = "what it is"});

bool is_listed_and_runs() {
  if (!entered || all_contestants().size() != 1) return false;
  const contestant& listed = all_contestants().front();
  const std::unique_ptr<live_map> map = listed.with_integers();
  map->fill({1, 2, 3});
  return listed.name == "my_map" && map->check() == 3;
}

}  // namespace
}  // namespace grain::bench

int main() { return grain::bench::is_listed_and_runs() ? 0 : 1; }
