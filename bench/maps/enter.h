// Enters a map in the benchmark, given its adapters (see driver.h) for integer and, if wanted,
// string keys:
//
//   const bool entered = enter<adapter<uint64_t>, adapter<std::string>>({"name", "description"});
//
// enter_keys<adapter<Key>>("name"), in any source file, gives it the key sets of one more type.
// Such an adapter names its key_type, as a string adapter does. One with stats() has its shape
// reported.
#pragma once

#include <new>
#include <type_traits>
#include <utility>

#include "bench/maps/contestant.h"
#include "bench/workload/driver.h"

namespace grain::bench {

template <class Map, class Keys>
class driven_map final : public live_map {
 public:
  explicit driven_map(Keys keys) : driver_(std::move(keys)) {}

  std::optional<tree_stats> shape() override {
    if constexpr (requires { driver_.map().stats(); }) {
      return driver_.map().stats();
    } else {
      return std::nullopt;
    }
  }

 private:
  driver_core& core() override { return driver_; }

  driver<Map, Keys> driver_;
};

template <class Map>
std::unique_ptr<live_map> with_integers() {
  return std::unique_ptr<live_map>(new driven_map<Map, integer_keys>({}));
}

template <class Map>
bool enter_keys(const std::string& name) {
  using key = typename Map::key_type;
  const map_factory factory = [](const key_list& list) {
    const listed_keys<key> keys(std::get<std::vector<key>>(list));
    return std::unique_ptr<live_map>(new driven_map<Map, listed_keys<key>>(keys));
  };
  const auto kind = static_cast<key_kind>(key_list(std::vector<key>()).index());
  add_key_kind(name, abilities_of<Map, key>, kind, factory);
  return true;
}

template <class IntegerMap, class StringMap = void>
bool enter(contestant entrant) {
  entrant.can = abilities_of<IntegerMap, uint64_t>;
  entrant.empty_size = sizeof(IntegerMap);
  entrant.construct_empty = [](void* place) { new (place) IntegerMap; };
  entrant.with_integers = with_integers<IntegerMap>;
  add_contestant(entrant);
  if constexpr (!std::is_void_v<StringMap>) enter_keys<StringMap>(entrant.name);
  return true;
}

}  // namespace grain::bench
