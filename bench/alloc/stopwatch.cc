#include "bench/alloc/stopwatch.h"

#include <algorithm>
#include <bit>
#include <chrono>
#include <numeric>
#include <vector>

namespace grain::bench {
namespace {

// Buckets are one nanosecond wide up to 64, and then 32 to a doubling.
constexpr size_t bucket_of(uint64_t ns) {
  const auto shift = static_cast<size_t>(std::bit_width(ns | 32)) - 6;
  return shift * 32 + (ns >> shift);
}

constexpr double middle_of(size_t bucket) {
  const size_t shift = std::max<size_t>(bucket / 32, 1) - 1;
  return (static_cast<double>(bucket - shift * 32) + 0.5) * static_cast<double>(1ULL << shift);
}

static_assert(middle_of(bucket_of(7)) == 7.5 && middle_of(bucket_of(1000)) == 1000);

}  // namespace

uint64_t stopwatch::now_ns() {
  const std::chrono::nanoseconds now = std::chrono::steady_clock::now().time_since_epoch();
  return static_cast<uint64_t>(now.count());
}

void stopwatch::record() {
  const uint64_t now = now_ns();
  if (last_ns_ != 0) ++counts_[bucket_of(now - last_ns_)];
  last_ns_ = now;
}

stopwatch& stopwatch::operator+=(const stopwatch& other) {
  for (size_t bucket = 0; bucket < counts_.size(); ++bucket) {
    counts_[bucket] += other.counts_[bucket];
  }
  return *this;
}

double stopwatch::p99_ns() const {
  const uint64_t laps = std::accumulate(counts_.begin(), counts_.end(), uint64_t{0});
  size_t bucket = 0;
  for (uint64_t seen = counts_[0]; seen * 100 < laps * 99;) seen += counts_[++bucket];
  return middle_of(bucket);
}

figures measure(settings how, const std::function<timing(double, stopwatch*)>& run) {
  std::vector<stopwatch> watches(how.threads, stopwatch(false));
  run(how.seconds / 4, watches.data());
  const double per_microsecond = run(how.seconds / 2, watches.data()).per_microsecond();
  watches.assign(how.threads, stopwatch(true));
  run(how.seconds / 4, watches.data());
  stopwatch all(false);
  for (const stopwatch& watch : watches) all += watch;
  return {per_microsecond, all.p99_ns()};
}

}  // namespace grain::bench
