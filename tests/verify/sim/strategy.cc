#include "tests/verify/sim/strategy.h"

#include <algorithm>
#include <bit>

namespace grain::verify {

namespace {

bool has(unsigned threads, int thread) {
  return thread < max_threads && (threads >> thread & 1) != 0;
}

}  // namespace

random_strategy::random_strategy(uint64_t seed, uint64_t length) : chance_(bench::scramble(~seed)) {
  if (chance_.below(4) == 0) walk_stride_ = uint64_t{8} << chance_.below(7);
  for (int thread = 0; thread < max_threads; ++thread) {
    const uint64_t other = chance_.below(thread + 1);
    priority_[thread] = priority_[other];
    priority_[other] = thread + 1;
  }
  changes_.fill(UINT64_MAX);
  const uint64_t count = 1 + chance_.below(changes_.size() - 1);
  std::generate_n(changes_.begin(), count, [&] { return chance_.below(length + 1); });
  std::sort(changes_.begin(), changes_.end());
}

int random_strategy::pick(int current, unsigned ready, unsigned weight) {
  position_ += weight;
  if (walk_stride_ != 0) {
    if (has(ready, current) && chance_.below(walk_stride_) >= weight) return current;
    for (uint64_t skip = chance_.below(std::popcount(ready)); skip != 0; --skip) ready &= ready - 1;
    return std::countr_zero(ready);
  }
  if (position_ > changes_[next_change_] && has(ready, current)) {
    ++next_change_;
    priority_[current] = --lowest_;
  }
  int best = std::countr_zero(ready);
  for (int thread = best + 1; thread < max_threads; ++thread) {
    if (has(ready, thread) && priority_[thread] > priority_[best]) best = thread;
  }
  return best;
}

int scripted_strategy::pick(int current, unsigned ready, unsigned /*weight*/) {
  const bool could_go_on = has(ready, current);
  int thread = could_go_on ? current : std::countr_zero(ready);
  decision now{ready & ~(1U << thread), preemptions_ + (could_go_on ? 1 : 0)};
  if (next_detour_ < script_.size() && script_[next_detour_].decision == decisions_.size()) {
    thread = script_[next_detour_++].thread;
    require(has(ready, thread), "the run is not repeatable: a scripted thread cannot run");
    now.untried &= ~0U << (thread + 1);
    preemptions_ = now.preemptions;
  }
  decisions_.push_back(now);
  return thread;
}

bool scripted_strategy::advance(unsigned bound) {
  const auto last = std::find_if(decisions_.rbegin(), decisions_.rend(), [&](const decision& made) {
    return made.untried != 0 && made.preemptions <= bound;
  });
  if (last == decisions_.rend()) return false;
  const auto index = unsigned(decisions_.rend() - last - 1);
  while (!script_.empty() && script_.back().decision >= index) script_.pop_back();
  script_.push_back({index, std::countr_zero(last->untried)});
  decisions_.clear();
  next_detour_ = 0;
  preemptions_ = 0;
  return true;
}

}  // namespace grain::verify
