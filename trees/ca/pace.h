// How soon a base may be split.
//
// A base normally settles first, and then needs some dozens of waits. That bounds what two threads
// spend on contention that no split relieves. But a hundred threads need thousands of bases, and
// lose far more by waiting than by a needless split. So the waits of a crowd count towards
// settling, and the halves of a base that was badly contended are split again after a few waits.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>

namespace grain::detail::ca {

// It changes under its base's lock.
template <class Policy>
class pace {
 public:
  // Whether this base, or one that it was split from, has met a crowd. Any thread may ask.
  [[nodiscard]] bool is_crowded() const noexcept { return crowded_.load(relaxed); }

  // What counts towards settling, beside the uses.
  [[nodiscard]] GRAIN_INLINE unsigned credit() const noexcept { return credit_; }

  // For a use that waited for so many holders.
  GRAIN_INLINE void note_waits(unsigned waits) noexcept {
    if (waits < Policy::crowd) return;
    crowded_.store(true, relaxed);
    credit_ = static_cast<uint16_t>(min_of(uint64_t{credit_} + waits, settled));
  }

  // For a half of a base that had `uses`, in a map that now has `bases`. Returns its first score.
  [[nodiscard]] int inherit(const pace& whole, unsigned uses, size_t bases) noexcept {
    crowded_.store(whole.is_crowded(), relaxed);
    if (bases < many_bases) return 0;
    if (whole.haste_ == 0 && uses / 2 < Policy::settle) haste_ = early_splits;
    if (whole.haste_ != 0 && uses < Policy::settle / 4) haste_ = whole.haste_ - 1;
    if (haste_ == 0) return 0;
    credit_ = settled;
    return Policy::split_above - Policy::split_above / 8;
  }

 private:
  static constexpr uint8_t early_splits = 2;  // In a row, before a base must settle again.
  // The hot end of ascending keys keeps fewer than this, under a few threads.
  static constexpr size_t many_bases = 64;
  static constexpr uint16_t settled = min_of(Policy::settle, UINT16_MAX);

  uint16_t credit_ = 0;
  uint8_t haste_ = 0;
  atomic<bool> crowded_;
};

}  // namespace grain::detail::ca
