#include "bench/alloc/maps.h"
namespace grain::bench {
std::vector<scenario> map_scenarios() { return {}; }
}  // namespace grain::bench
