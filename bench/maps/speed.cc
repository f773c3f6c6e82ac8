#include "bench/maps/speed.h"

#include <algorithm>
#include <string>

#include "bench/maps/fixture.h"
#include "bench/support/error.h"
#include "bench/support/median.h"

namespace grain::bench {
namespace {

bool share_maps(const plan& work, const workload& a, const workload& b) {
  if (work.latency && a.operations.has_batches() != b.operations.has_batches()) return false;
  return a.keys == b.keys && a.set == b.set && a.order == b.order && a.placement == b.placement &&
         a.ycsb.has_value() == b.ycsb.has_value();
}

void add_sample(speed& result, const sample& taken) {
  result.samples.push_back(taken.per_microsecond);
  result.final_items = taken.items;
  result.shape = taken.shape;
  result.peak_bytes = std::max(result.peak_bytes, taken.peak_bytes);
  if (taken.times) (result.times ? *result.times : result.times.emplace()) += *taken.times;
}

void measure_workload(const plan& work, const workload& load, fixture& maps, speeds& results,
                      progress& meter) {
  for (unsigned round = 0; round < work.repeats; ++round) {
    for (speed& result : results.all) {
      if (result.load != &load) continue;
      const std::string what = result.map->name + " on " + work.label(load) + ", " +
                               std::to_string(result.threads) +
                               (result.threads == 1 ? " thread" : " threads");
      meter.step(what);
      // Every map gets the same operations, and no map gets them twice: a replay would find its
      // inserts and erases already done.
      uint64_t seed = work.seed;
      for (const uint64_t part : {static_cast<uint64_t>(&load - work.workloads.data()),
                                  uint64_t{round}, uint64_t{result.threads}}) {
        seed = scramble(seed + 1) + part;
      }
      try {
        add_sample(result, maps.run(*result.map, {&load, result.threads, seed}));
      } catch (const error& failure) {
        throw error(what + ": " + failure.what());
      }
    }
  }
}

}  // namespace

double speed::peak_bytes_per_item() const {
  return static_cast<double>(peak_bytes) / static_cast<double>(std::max<uint64_t>(final_items, 1));
}

bool speed::watched() const { return map->is_watched_on(*load); }

const speed* speeds::find(const workload& load, const contestant& map, unsigned threads) const {
  if (map.part == role::yardstick) threads = 1;
  for (const speed& result : all) {
    if (result.load == &load && result.map == &map && result.threads == threads) return &result;
  }
  return nullptr;
}

const speed* speeds::best(role part, const speed& beside) const {
  const speed* fastest = nullptr;
  for (const contestant& map : all_contestants()) {
    const speed* other = map.part == part ? find(*beside.load, map, beside.threads) : nullptr;
    if (other == nullptr) continue;
    if (fastest == nullptr || median(other->samples) > median(fastest->samples)) fastest = other;
  }
  return fastest;
}

speeds schedule_speeds(const plan& work) {
  speeds results;
  for (const workload& load : work.workloads) {
    for (const unsigned threads : work.threads) {
      for (const contestant* map : work.maps) {
        if (work.entry_of(*map, load, threads) != entry::runs) continue;
        if (results.find(load, *map, threads) != nullptr) continue;
        results.all.push_back({&load, map, map->part == role::yardstick ? 1 : threads});
      }
    }
  }
  return results;
}

void measure_speeds(const plan& work, speeds& results, progress& meter, void (*trim)()) {
  if (work.latency) {
    for (const unsigned threads : work.threads) {
      results.idle.push_back(measure_idle_latency(threads, work.seconds * work.repeats));
    }
  }
  const std::vector<workload>& loads = work.workloads;
  std::vector<bool> done(loads.size());
  for (size_t first = 0; first < loads.size(); ++first) {
    if (done[first]) continue;
    fixture maps(work, loads[first], trim);
    for (size_t i = first; i < loads.size(); ++i) {
      if (!share_maps(work, loads[first], loads[i])) continue;
      measure_workload(work, loads[i], maps, results, meter);
      done[i] = true;
    }
  }
}

}  // namespace grain::bench
