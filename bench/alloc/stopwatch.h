// Throughput and tail latency of a loop whose operations are too short to time one by one.
#pragma once

#include <cstdint>
#include <functional>

#include "bench/support/histogram.h"
#include "bench/support/timed_run.h"

namespace grain::bench {

// Latency is that of this many operations in a row.
inline constexpr unsigned burst_length = 32;

struct settings {
  unsigned threads;
  double seconds;
};

struct figures {
  double per_microsecond;
  double p99_ns;
};

// A histogram of the times between laps. One thread at a time may use it.
class alignas(128) stopwatch {
 public:
  explicit stopwatch(bool running) : running_(running) {}

  // Ends one burst and begins the next.
  void lap() {
    if (running_) record();
  }

  // Forgets the time since the last lap, which was spent waiting.
  void restart() {
    if (running_) last_ns_ = now_ns();
  }

  [[nodiscard]] const histogram& laps() const { return laps_; }

 private:
  void record();

  bool running_;
  uint64_t last_ns_ = 0;
  histogram laps_;
};

// Calls `run` three times, with a stopwatch for each thread: to warm up, for throughput with the
// watches stopped, and for latency.
figures measure(settings how, const std::function<timing(double seconds, stopwatch* watches)>& run);

// Works until the flag is raised, and returns the number of operations done.
using watched_loop =
    std::function<uint64_t(unsigned thread, const stop_flag& stop, stopwatch& watch)>;

// Measures the loop on each of the threads.
figures on_each_thread(settings how, const watched_loop& loop);

}  // namespace grain::bench
