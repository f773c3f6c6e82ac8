// Ways to choose which thread runs next.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "bench/support/random.h"
#include "tests/verify/sim/scenario.h"

namespace grain::verify {

class strategy {
 public:
  // `ready` has a bit for each thread that can run, and at least two. To pass over a `current` that
  // is ready is a preemption. `weight` says how promising a place for one this is.
  virtual int pick(int current, unsigned ready, unsigned weight) = 0;

  // How many more turns of waiting a thread may take than another that could run.
  [[nodiscard]] virtual unsigned unfairness() const = 0;

 protected:
  ~strategy() = default;
};

// Three seeds in four get PCT (Burckhardt and others, 2010) at a depth from 2 to 6: the thread of
// highest priority runs, and at a few random places drops below all others. The fourth gets a
// random walk, which is better at races that need many switches close together.
class random_strategy final : public strategy {
 public:
  // `length` is the expected sum of the weights in a run.
  random_strategy(uint64_t seed, uint64_t length);

  int pick(int current, unsigned ready, unsigned weight) override;
  [[nodiscard]] unsigned unfairness() const override { return 16; }
  [[nodiscard]] uint64_t length() const { return position_; }

 private:
  bench::rng chance_;
  uint64_t position_ = 0;
  uint64_t walk_stride_ = 0;  // 0 for PCT.
  std::array<int, max_threads> priority_{};
  int lowest_ = 0;
  std::array<uint64_t, 6> changes_{};  // Ascending, and ended by one that is never reached.
  size_t next_change_ = 0;
};

// Runs the current thread for as long as it can, and then the lowest, except where a script says
// otherwise. advance() steps through all scripts, depth first.
class scripted_strategy final : public strategy {
 public:
  struct detour {
    unsigned decision;
    int thread;
  };

  explicit scripted_strategy(std::vector<detour> script = {}) : script_(std::move(script)) {}

  int pick(int current, unsigned ready, unsigned weight) override;
  [[nodiscard]] unsigned unfairness() const override { return 1; }
  [[nodiscard]] const std::vector<detour>& script() const { return script_; }

  // After a run, moves to the next script with at most `bound` preemptions. False if none is left.
  bool advance(unsigned bound);

 private:
  struct decision {
    unsigned untried;
    unsigned preemptions;  // Up to and including this decision, if it takes a detour.
  };

  std::vector<detour> script_;
  std::vector<decision> decisions_;
  size_t next_detour_ = 0;
  unsigned preemptions_ = 0;
};

}  // namespace grain::verify
