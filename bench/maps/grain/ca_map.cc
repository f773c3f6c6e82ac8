#include <grain/trees/ca_map.h>

#include <string>

#include "bench/maps/enter.h"
#include "bench/maps/grain/adapter.h"

namespace grain::bench {
namespace {

template <class Key>
using default_map = adapter<ca_map<Key, uint64_t>, Key>;

const bool entered = enter<default_map<uint64_t>, default_map<std::string>>(
    {.name = "ca_map", .description = "grain::ca_map with its defaults", .by_default = true});

}  // namespace
}  // namespace grain::bench
