#include "bench/maps/speed.h"

#include <memory>
#include <string>

#include "bench/support/error.h"
#include "bench/support/median.h"

namespace grain::bench {
namespace {

constexpr double warm_up_share = 0.25;

// Whether a map stays half full, so that the next run can use it too.
bool steady(const workload& load) { return load.operations.insert == load.operations.erase; }

bool same_keys(const workload& a, const workload& b) {
  return a.keys == b.keys && a.strings == b.strings && a.order == b.order;
}

// The filled maps for one key range. Filling takes longer than running, so they are kept.
class stock {
 public:
  stock(const plan& work, const workload& load)
      : numbers_(initial_keys(load.keys, load.order, work.seed)), maps_(all_contestants().size()) {
    if (!load.strings) return;
    words_ = work.file_words.empty() ? generate_words(load.keys)
                                     : sample_words(work.file_words, load.keys);
  }

  live_map& get(const contestant& map) {
    std::unique_ptr<live_map>& kept = slot(map);
    if (!kept) {
      kept = words_.empty() ? map.with_integers() : map.with_strings(words_);
      kept->fill(numbers_);
    }
    return *kept;
  }

  void discard(const contestant& map) { slot(map).reset(); }

 private:
  std::unique_ptr<live_map>& slot(const contestant& map) {
    return maps_[&map - all_contestants().data()];
  }

  std::vector<uint64_t> numbers_;
  word_list words_;
  std::vector<std::unique_ptr<live_map>> maps_;
};

void take_sample(const plan& work, stock& maps, speed& result, uint64_t seed) {
  const workload& load = *result.load;
  if (!steady(load)) maps.discard(*result.map);
  live_map& map = maps.get(*result.map);
  if (steady(load)) map.run(load, result.threads, work.seconds * warm_up_share, ~seed);
  result.samples.push_back(map.run(load, result.threads, work.seconds, seed).per_microsecond());
  result.shape = map.shape();
  result.final_items = map.check();
  if (!steady(load)) maps.discard(*result.map);
}

void measure_workload(const plan& work, const workload& load, stock& maps, speeds& results,
                      progress& meter) {
  for (unsigned round = 0; round < work.repeats; ++round) {
    for (speed& result : results.all) {
      if (result.load != &load) continue;
      const std::string what = result.map->name + " on " + load.name + ", " +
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
        take_sample(work, maps, result, seed);
      } catch (const error& failure) {
        throw error(what + ": " + failure.what());
      }
    }
  }
}

}  // namespace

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

void measure_speeds(const plan& work, speeds& results, progress& meter) {
  const std::vector<workload>& loads = work.workloads;
  std::vector<bool> done(loads.size());
  for (size_t first = 0; first < loads.size(); ++first) {
    if (done[first]) continue;
    stock maps(work, loads[first]);
    for (size_t i = first; i < loads.size(); ++i) {
      if (!same_keys(loads[first], loads[i])) continue;
      measure_workload(work, loads[i], maps, results, meter);
      done[i] = true;
    }
  }
}

}  // namespace grain::bench
