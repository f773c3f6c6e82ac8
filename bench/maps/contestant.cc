#include "bench/maps/contestant.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace grain::bench {
namespace {

std::vector<contestant>& registry() {
  static std::vector<contestant> entered;
  return entered;
}

auto find_entered(const std::string& name) {
  return std::find_if(registry().begin(), registry().end(),
                      [&](const contestant& entrant) { return entrant.name == name; });
}

auto rank(const contestant& entrant) {
  return std::tuple(entrant.part, !entrant.by_default, entrant.name);
}

}  // namespace

void live_map::fill(const std::vector<uint64_t>& numbers, unsigned threads) {
  core().fill(numbers, threads);
}

timing live_map::run(const workload& load, unsigned threads, double seconds, uint64_t seed,
                     const pacer& pace) {
  return core().run(load, threads, seconds, seed, pace);
}

uint64_t live_map::check() { return core().check(); }

bool contestant::takes(key_set set) const {
  if (set == key_set::integers) return with_integers != nullptr;
  return with_list[static_cast<size_t>(kind_of(set))] != nullptr;
}

bool contestant::is_placed_on(const workload& load) const {
  return placed != nullptr && !load.placement.empty() && load.set == key_set::integers;
}

// The watched twins have no calls on many keys.
bool contestant::is_watched_on(const workload& load) const {
  return watched != nullptr && load.set == key_set::integers && !is_placed_on(load) &&
         !load.operations.has_batches();
}

std::unique_ptr<live_map> contestant::create(const key_list& keys) const {
  if (std::holds_alternative<std::monostate>(keys)) return with_integers();
  return with_list[keys.index()](keys);
}

void add_key_kind(const std::string& name, abilities can, key_kind kind, map_factory factory) {
  if (find_entered(name) == registry().end()) {
    add_contestant({.name = name, .description = name, .can = can});
  }
  find_entered(name)->with_list[static_cast<size_t>(kind)] = factory;
}

void add_contestant(contestant entrant) {
  std::vector<contestant>& entered = registry();
  if (const auto earlier = find_entered(entrant.name); earlier != entered.end()) {
    entrant.with_list = earlier->with_list;
    entered.erase(earlier);
  }
  const auto place = std::find_if(entered.begin(), entered.end(), [&](const contestant& other) {
    return rank(entrant) < rank(other);
  });
  entered.insert(place, std::move(entrant));
}

const std::vector<contestant>& all_contestants() { return registry(); }

}  // namespace grain::bench
