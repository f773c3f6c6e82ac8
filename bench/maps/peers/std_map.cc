#include <map>
#include <string>

#include "bench/maps/enter.h"
#include "bench/maps/peers/locked.h"

namespace grain::bench {
namespace {

template <class Lock>
bool enter_map(const contestant& entrant) {
  return enter<locked<std::map<uint64_t, uint64_t>, Lock>,
               locked<std::map<std::string, uint64_t>, Lock>>(entrant);
}

const bool entered[] = {
    enter_map<std::mutex>({.name = "std_mutex",
                           .description = "std::map under a std::mutex",
                           .part = role::peer,
                           .by_default = true}),
    enter_map<std::shared_mutex>({.name = "std_rw",
                                  .description = "std::map under a std::shared_mutex",
                                  .part = role::peer}),
};

}  // namespace
}  // namespace grain::bench
