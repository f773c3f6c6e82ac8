#include "bench/maps/footprint.h"

#include <algorithm>
#include <functional>

#include "bench/support/child_process.h"
#include "bench/support/error.h"
#include "bench/support/machine.h"

namespace grain::bench {
namespace {

// grain's heap grows by huge pages, and needs many items for one page more or less not to show.
constexpr uint64_t grain_items = 5'000'000;
constexpr uint64_t peer_items = 250'000;

// With many empty maps, stray pages round to nothing. But many large ones would take gigabytes.
constexpr size_t many_maps = 50'000;
constexpr size_t few_maps = 500;
constexpr double large_empty_map = 16 << 10;

double in_child(const std::string& what, const std::function<double()>& measure) {
  try {
    return child_process<int, double>([&](int) { return measure(); }).ask(0);
  } catch (const error& failure) {
    throw error(what + ": " + failure.what());
  }
}

double growth(void (*trim)(), const std::function<void()>& allocate) {
  trim();
  const auto before = static_cast<double>(resident_bytes());
  allocate();
  trim();
  return std::max(0.0, static_cast<double>(resident_bytes()) - before);
}

double bytes_per_item(std::unique_ptr<live_map> map, const std::vector<uint64_t>& numbers,
                      void (*trim)()) {
  live_map* filled = map.release();  // the child exits sooner than it frees
  const double bytes = growth(trim, [&] { filled->fill(numbers); });
  filled->check();
  return bytes / static_cast<double>(numbers.size());
}

}  // namespace

void measure_key_footprint(key_footprint& result, const key_list& keys, uint64_t seed,
                           void (*trim)(), void (*isolate)()) {
  result.per_item = in_child("memory of " + result.map->name + " on " + to_string(result.set), [&] {
    isolate();
    return bytes_per_item(result.map->create(keys),
                          initial_keys(result.keys, distribution::uniform, seed), trim);
  });
}

footprint measure_footprint(const contestant& map, uint64_t items, uint64_t seed, void (*trim)()) {
  const std::string what = "memory of " + map.name;
  footprint result{&map, items};
  if (result.items == 0) result.items = map.part == role::grain ? grain_items : peer_items;

  const auto per_item = [&](distribution order) {
    return in_child(what, [&] {
      return bytes_per_item(map.with_integers(), initial_keys(2 * result.items, order, seed), trim);
    });
  };
  result.random = per_item(distribution::uniform);
  result.ascending = per_item(distribution::ascending);

  const auto per_empty_map = [&](size_t count) {
    return in_child(what, [&] {
      const auto first = map.with_integers();  // pays for any set-up of the library
      struct alignas(128) block {
        char bytes[128];
      };
      const size_t stride = (map.empty_size + sizeof(block) - 1) / sizeof(block);
      std::vector<block> places(count * stride, block{{1}});  // written, and so already resident
      const double bytes = growth(trim, [&] {
        for (size_t i = 0; i < count; ++i) map.construct_empty(&places[i * stride]);
      });
      return bytes / static_cast<double>(count);
    });
  };
  double empty = per_empty_map(few_maps);
  if (empty < large_empty_map) empty = per_empty_map(many_maps);
  result.empty_allocates = static_cast<uint64_t>(empty);
  return result;
}

}  // namespace grain::bench
