// ca_map and lfca_map with std::string keys.
#include <grain/trees/ca_map.h>
#include <grain/trees/lfca_map.h>

#include <string>

#include "bench/maps/enter.h"
#include "bench/maps/grain/adapter.h"

namespace grain::bench {
namespace {

const bool entered[] = {
    enter_keys<adapter<ca_map<std::string, uint64_t>, std::string>>("ca_map"),
    enter_keys<adapter<lfca_map<std::string, uint64_t>, std::string>>("lfca_map"),
};

}  // namespace
}  // namespace grain::bench
