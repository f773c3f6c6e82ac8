// Which key comes next. Keys are numbered in their order; keys.h turns a number into a key.
#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "bench/support/random.h"
#include "bench/workload/workload.h"

namespace grain::bench {

// Half of the numbers below `keys`, rounded up: a random half in random order, or for ascending
// keys the lower half in order.
std::vector<uint64_t> initial_keys(uint64_t keys, distribution order, uint64_t seed);

// Draws rank k of 1..count with a probability proportional to 1 / k^skew, exactly and with no
// table, by Hoermann and Derflinger's rejection-inversion.
class zipfian {
 public:
  zipfian(uint64_t count, double skew);
  uint64_t rank(rng& random) const;

  // A number below `count`. The popular ones lie scattered over the range.
  uint64_t scattered(rng& random) const;

 private:
  [[nodiscard]] double area(double x) const;
  [[nodiscard]] double inverse_area(double a) const;

  uint64_t count_;
  double skew_;
  double low_;
  double high_;
  double sure_;
  uint64_t stride_;
};

// Ascending keys slide upwards: inserts go above `head` and erases take from `tail`.
struct alignas(128) key_window {
  std::atomic<uint64_t> tail{0};
  std::atomic<uint64_t> head{0};
};

// One thread's source of key numbers.
class key_picker {
 public:
  // Ascending numbers wrap round at `limit`. Partitioned ones are the thread's share of the range.
  key_picker(const workload& load, key_window& window, uint64_t limit, unsigned thread = 0,
             unsigned threads = 1);

  enum purpose { to_insert, to_erase, to_read };

  [[gnu::always_inline]] uint64_t next(rng& random, purpose use) {
    if (order_ == distribution::uniform) [[likely]]
      return random.below(keys_);
    return next_skewed(random.next(), use);
  }

  // Whether a number depends on what it is for, and so cannot be drawn early.
  [[nodiscard]] bool minds_purpose() const { return order_ == distribution::ascending; }

 private:
  uint64_t next_skewed(uint64_t seed, purpose use);
  uint64_t next_ascending(rng& random, purpose use);

  // Threads take numbers from the window in runs, so that it is not what they contend for.
  static constexpr uint64_t run_length = 16;
  struct run {
    uint64_t next = 0;
    uint64_t end = 0;
  };

  distribution order_;
  uint64_t keys_;
  uint64_t limit_;
  zipfian zipfian_;
  key_window& window_;
  run inserts_;
  run erases_;
  run share_;
};

}  // namespace grain::bench
