// The grace period of one structure. It waits for the read sections in that structure and for every
// qsbr::section, but not for the readers of other structures.
//
// It seldom needs the heavy fence, which interrupts every running thread. That is there to bring
// out the announcements that a poll might miss. But a thread that is seen to have begun a section
// in the new epoch has no earlier announcement on its way, and its later sections see the
// unlinking. So it is with the polling thread itself, and with one that becomes active meanwhile.
#pragma once

#include <grain/sync/qsbr.h>

namespace grain::detail {

// One thread at a time may use it.
class scoped_period {
 public:
  [[nodiscard]] static scoped_period start() noexcept {
    scoped_period period;
    period.epoch_ = advance_epoch();
    return period;
  }

  enum state { held_up, over_but_for_rests, over };  // See sync/section_rest.h.

  // Polls the active threads. Without `may_fence`, one that is idle holds the period up.
  [[nodiscard]] state poll(const void* scope, bool may_fence) noexcept;
  [[nodiscard]] bool elapsed(const void* scope, bool may_fence) noexcept {
    return poll(scope, may_fence) == over;
  }

 private:
  uint64_t epoch_ = 0;
  bool is_fenced_ = false;  // Or as good as fenced.
};

// Waits for a whole such period. The caller is in no read section.
void synchronize_scope(const void* scope) noexcept;

}  // namespace grain::detail
