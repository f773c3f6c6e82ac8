#include "bench/alloc/stopwatch.h"

#include <vector>

namespace grain::bench {

void stopwatch::record() {
  const uint64_t now = now_ns();
  if (last_ns_ != 0) laps_.add(now - last_ns_);
  last_ns_ = now;
}

figures measure(settings how, const std::function<timing(double, stopwatch*)>& run) {
  std::vector<stopwatch> watches(how.threads, stopwatch(false));
  run(how.seconds / 4, watches.data());
  // On a busy machine a short run can end before it has measured anything. A longer one follows.
  double per_microsecond = 0;
  for (double seconds = how.seconds / 2; per_microsecond == 0; seconds *= 2) {
    per_microsecond = run(seconds, watches.data()).per_microsecond();
  }
  histogram all;
  for (double seconds = how.seconds / 4; all.count() == 0; seconds *= 2) {
    watches.assign(how.threads, stopwatch(true));
    run(seconds, watches.data());
    for (const stopwatch& watch : watches) all += watch.laps();
  }
  return {per_microsecond, static_cast<double>(all.percentile(99))};
}

figures on_each_thread(settings how, const watched_loop& loop) {
  return measure(how, [&](double seconds, stopwatch* watches) {
    return timed_run(how.threads, seconds, [&](unsigned thread, const stop_flag& stop) {
      return loop(thread, stop, watches[thread]);
    });
  });
}

}  // namespace grain::bench
