// How far one CPU relaxes one of the queue's operations, by the contention that it has met.
#pragma once

#include <grain/lib/config.h>

namespace grain::detail::queue {

// With a `Most` of zero it never starts.
template <size_t Most, int Contended, int Uncontended, int Limit>
class relaxation {
  static_assert(Limit > 0, "a queue policy's limits must be above zero");

 public:
  // How many items may be held back.
  [[nodiscard]] size_t level() const noexcept { return Most == 0 ? 0 : level_; }

  // Scores one use of the shared tree, and returns whether that started or stopped the relaxation.
  [[nodiscard]] GRAIN_INLINE bool record(bool waited) noexcept {
    if constexpr (Most == 0) return false;
    score_ += waited ? Contended : Uncontended;
    if (score_ >= -Limit && score_ <= Limit) [[likely]] {
      return false;
    }
    const bool was_on = level_ != 0;
    const size_t raised = was_on ? 2 * level_ : (Most + 7) / 8;
    level_ = score_ < 0 ? 0 : raised < Most ? raised : Most;
    score_ = 0;
    return was_on != (level_ != 0);
  }

  void stop() noexcept { *this = {}; }

 private:
  size_t level_ = 0;
  int score_ = 0;
};

}  // namespace grain::detail::queue
