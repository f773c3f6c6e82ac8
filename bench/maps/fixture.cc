#include "bench/maps/fixture.h"

#include <algorithm>

#include "bench/maps/placement.h"
#include "bench/support/error.h"
#include "bench/support/machine.h"

namespace grain::bench {
namespace {

key_list keys_for(const plan& work, const workload& load) {
  if (load.ycsb && load.set == key_set::ycsb) return word_list();  // See listed_keys.
  return work.list_keys(load.set, load.keys);
}

}  // namespace

// The child's side: one map, and its runs.
class fixture::resident {
 public:
  resident(const fixture& source, const contestant& map)
      : work_(source.work_), watched_(work_.latency && map.is_watched_on(source.first_load_)) {
    if (map.is_placed_on(source.first_load_)) {
      chosen_placement() = parse_placement(source.first_load_.placement);
      map_ = map.placed();
    } else {
      map_ = watched_ ? map.watched() : map.create(source.keys_);
    }
    source.trim_();
    bytes_before_ = resident_bytes();
    map_->fill(source.numbers_, map.part == role::yardstick ? 1 : work_.fill_threads);
  }

  sample run(const trial& asked) {
    sample result;
    reset_peak();
    if (work_.latency) {
      result.times = run_timed(asked);
    } else {
      if (asked.load->steady()) {
        map_->run(*asked.load, asked.threads, work_.seconds * warm_up_share, ~asked.seed);
      }
      result.per_microsecond =
          map_->run(*asked.load, asked.threads, work_.seconds, asked.seed).per_microsecond();
    }
    const uint64_t not_the_maps = bytes_before_ + resident_file_bytes();
    result.peak_bytes = std::max(peak_resident_bytes(), not_the_maps) - not_the_maps;
    result.shape = map_->shape();
    result.items = map_->check();
    return result;
  }

 private:
  static constexpr double warm_up_share = 0.25;

  // It has no warm-up, which would hide the first splits.
  latency run_timed(const trial& asked) {
    const uint64_t before = adaptations();
    const latency times = measure_latency(asked.threads, [&](const pacer& pace) {
      map_->run(*asked.load, asked.threads, work_.seconds, asked.seed, pace);
    });
    if (watched_ && times.adaptations < adaptations() - before) {
      throw error("the map split or joined unseen by bench/maps/grain/watched.h");
    }
    return times;
  }

  uint64_t adaptations() {
    const tree_stats shape = map_->shape().value_or(tree_stats{});
    return shape.splits + shape.joins;
  }

  const plan& work_;
  bool watched_;
  std::unique_ptr<live_map> map_;
  uint64_t bytes_before_ = 0;
};

fixture::fixture(const plan& work, const workload& load, void (*trim)())
    : work_(work),
      first_load_(load),
      trim_(trim),
      numbers_(load.ycsb ? ycsb_keys(load.keys) : initial_keys(load.keys, load.order, work.seed)),
      keys_(keys_for(work, load)),
      maps_(all_contestants().size()) {}

const sample& fixture::run(const contestant& map, const trial& asked) {
  kept_map& kept = maps_[&map - all_contestants().data()];
  if (kept.drifted) kept.process.reset();
  if (!kept.process) {
    std::optional<resident> own;  // Only the child's copy is ever filled.
    kept.process = std::make_unique<child_process<trial, sample>>([&](const trial& next) {
      if (!own) own.emplace(*this, map);
      return own->run(next);
    });
  }
  kept.drifted = !asked.load->steady();
  return kept.process->ask(asked);
}

}  // namespace grain::bench
