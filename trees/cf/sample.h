// Estimates how many items lie under one level of a search structure, from a sample of that level.
//
// The caller goes down level by level. It offers the children of one sample's elements to the next
// sample, which keeps one at random from each run of so many. So the cost of a level is bounded,
// the sample is spread evenly over the range, and a range that fits in it is counted exactly.
#pragma once

#include <grain/lib/config.h>

namespace grain::detail::cf {

template <class T>
class level_sample {
 public:
  void offer(T* element) noexcept {
    if (offered_ == room * run_) halve();
    const size_t in_run = offered_++ & (run_ - 1);
    if (in_run == 0) {
      kept_[size_++] = element;
    } else if (random() % (in_run + 1) == 0) {
      kept_[size_ - 1] = element;
    }
  }

  // Call one of these two after the last offer().
  void close() noexcept { population_ = offered_; }
  void close_under(const level_sample& parents) noexcept { population_ = parents.scale(offered_); }

  // From a sum over the sample to that over the whole level.
  [[nodiscard]] size_t scale(size_t sum) const noexcept {
    return population_ / size_ * sum + population_ % size_ * sum / size_;
  }

  void clear() noexcept {
    size_ = offered_ = 0;
    run_ = 1;
  }

  [[nodiscard]] bool empty() const noexcept { return size_ == 0; }
  [[nodiscard]] T* const* begin() const noexcept { return kept_; }
  [[nodiscard]] T* const* end() const noexcept { return kept_ + size_; }

 private:
  static constexpr size_t room = 128;

  void halve() noexcept {
    size_ = room / 2;
    run_ *= 2;
    for (size_t i = 0; i < size_; ++i) kept_[i] = kept_[2 * i + random() % 2];
  }

  // A fixed sequence, so that a map at rest always gives the same answer.
  uint32_t random() noexcept {
    state_ = state_ * 1'664'525 + 1'013'904'223;
    return state_ >> 16;
  }

  T* kept_[room];
  size_t size_ = 0;
  size_t offered_ = 0;
  size_t run_ = 1;  // A power of two.
  size_t population_ = 0;
  uint32_t state_ = 1;
};

}  // namespace grain::detail::cf
