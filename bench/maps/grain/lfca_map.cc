#include <grain/trees/lfca_map.h>

#include <string>

#include "bench/maps/enter.h"
#include "bench/maps/grain/adapter.h"

namespace grain::bench {
namespace {

const bool entered = enter<adapter<lfca_map<uint64_t, uint64_t>>,
                           adapter<lfca_map<std::string, uint64_t>, std::string>>(
    {.name = "lfca_map", .description = "grain::lfca_map with its defaults"});

}  // namespace
}  // namespace grain::bench
