#include "bench/workload/distribution.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace grain::bench {

std::vector<uint64_t> initial_keys(uint64_t keys, distribution order, uint64_t seed) {
  std::vector<uint64_t> chosen((keys + 1) / 2);
  if (order == distribution::ascending) {
    std::iota(chosen.begin(), chosen.end(), uint64_t{0});
    return chosen;
  }
  rng random(seed);
  for (uint64_t key = 0, count = 0; count < chosen.size(); ++key) {
    if (random.below(keys - key) >= chosen.size() - count) continue;
    const uint64_t place = random.below(count + 1);
    chosen[count++] = chosen[place];
    chosen[place] = key;
  }
  return chosen;
}

zipfian::zipfian(uint64_t count, double skew)
    : count_(count),
      skew_(skew),
      low_(area(1.5) - 1),
      high_(area(static_cast<double>(count) + 0.5)),
      sure_(2 - inverse_area(area(2.5) - std::pow(2, -skew))),
      stride_(static_cast<uint64_t>(static_cast<double>(count) * 0.618)) {
  while (std::gcd(stride_, count_) != 1) ++stride_;
}

// The integral of t^-skew from 1 to x.
double zipfian::area(double x) const {
  const double power = 1 - skew_;
  return power == 0 ? std::log(x) : std::expm1(power * std::log(x)) / power;
}

double zipfian::inverse_area(double a) const {
  const double power = 1 - skew_;
  return std::exp(power == 0 ? a : std::log1p(std::max(power * a, -1.0)) / power);
}

uint64_t zipfian::rank(rng& random) const {
  for (;;) {
    const double a = low_ + random.fraction() * (high_ - low_);
    const double x = inverse_area(a);
    const double k = std::clamp(std::floor(x + 0.5), 1.0, static_cast<double>(count_));
    if (k - x <= sure_ || a >= area(k + 0.5) - std::pow(k, -skew_)) return static_cast<uint64_t>(k);
  }
}

uint64_t zipfian::scattered(rng& random) const {
  return static_cast<uint64_t>(static_cast<__uint128_t>(rank(random)) * stride_ % count_);
}

key_picker::key_picker(const workload& load, key_window& window, uint64_t limit, unsigned thread,
                       unsigned threads)
    : order_(load.order),
      keys_(load.keys),
      limit_(limit),
      zipfian_(load.keys, load.skew),
      window_(window),
      share_{keys_ * thread / threads, keys_ * (thread + 1) / threads} {}

// It takes a seed, not the caller's generator, so that the generator can stay in a register.
uint64_t key_picker::next_skewed(uint64_t seed, purpose use) {
  rng random(seed);
  if (order_ == distribution::zipfian) return zipfian_.scattered(random);
  if (order_ == distribution::partitioned)
    return share_.next + random.below(share_.end - share_.next);
  const uint64_t number = next_ascending(random, use);
  return number < limit_ ? number : number % limit_;
}

uint64_t key_picker::next_ascending(rng& random, purpose use) {
  constexpr auto relaxed = std::memory_order_relaxed;
  run& own = use == to_insert ? inserts_ : erases_;
  if (use != to_read && own.next != own.end) return own.next++;

  const uint64_t tail = window_.tail.load(relaxed);
  const uint64_t head = std::max(tail, window_.head.load(relaxed));
  if (use == to_read) return tail + random.below(head - tail);
  if (use == to_erase && head - tail < run_length) return tail;  // the tail must not overtake
  own.next = (use == to_insert ? window_.head : window_.tail).fetch_add(run_length, relaxed);
  own.end = own.next + run_length;
  return own.next++;
}

}  // namespace grain::bench
