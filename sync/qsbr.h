// Quiescent-state-based reclamation: freeing memory that readers reach without a lock.
//
// A thread is offline, and holds nothing back, except inside a `section`. Its state is one word:
//
//     0                     offline
//     epoch                 online since it read `epoch`, a multiple of 4
//     epoch | nested        the same, inside an inner section
//
// A grace period unlinks, advances the epoch, runs the heavy fence, and has elapsed once every
// thread was seen offline or online in the new epoch. No such thread can reach what was unlinked:
//
//   - Seen offline. It left its last section with a release store that the poll acquired. Its next
//     section stores the state and then runs the light fence. The poll missed that store, so the
//     light fence comes after the heavy one and the section sees the unlinking.
//   - Seen in the new epoch. It acquired the advance, which came after the unlinking.
//
// A thread that stalls between reading the epoch and storing it only announces too old an epoch,
// which delays grace periods and never shortens one. Only the active threads are polled, and
// lib/active_threads.h says why that is enough.
//
// A thread that has no record adds itself to one of two shared counts instead, and runs a full
// fence. A grace period must also see each count at zero once, which proves as much as seeing those
// threads offline. Polls steer newcomers away from the count that they wait for, so that it drains.
#pragma once

#include <grain/lib/active_threads.h>
#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/panic.h>
#include <grain/lib/thread.h>

namespace grain {

namespace detail {

// A section of a thread that has no record. The ticket says how to leave it.
inline constexpr uint64_t most_unrecorded_ticket = 3;
uint64_t enter_unrecorded() noexcept;
void leave_unrecorded(uint64_t ticket) noexcept;

// The start of a grace period, but for its heavy fence. Returns its epoch.
uint64_t advance_epoch() noexcept;

// Whether a qsbr::section is open, of those whose beginning happened before this call.
bool any_public_section() noexcept;
GRAIN_COLD void note_public_section() noexcept;

}  // namespace detail

namespace qsbr {

// Keeps the calling thread online: nothing that it can reach now is reclaimed before the section
// ends. Sections nest. One must end on the thread that began it, and before any that encloses it.
//
// A hot loop or a scheduler can hold one for long and call quiescent() between its tasks. It must
// end the section before it sleeps, or all reclamation waits for it.
class section {
  using domain = detail::qsbr_domain;

 public:
  GRAIN_INLINE section() noexcept : self_(detail::this_thread()) {
    if (self_ == nullptr) [[unlikely]] {
      detail::note_public_section();
      outer_ = detail::enter_unrecorded();
      return;
    }
    outer_ = self_->qsbr_state.load(relaxed);
    const domain& shared = *self_->domain;
    if (!shared.has_public_sections.load(relaxed)) [[unlikely]] {
      detail::note_public_section();
    }
    if (outer_ == 0) [[likely]] {
      announce(epoch_of(shared));
    } else {
      announce(outer_ | domain::nested);
    }
    detail::begin_reading(*self_, shared);
  }

  GRAIN_INLINE ~section() {
    if (self_ == nullptr) [[unlikely]] {
      detail::leave_unrecorded(outer_);
      return;
    }
    GRAIN_ASSERT(outer_ != 0 || (self_->qsbr_state.load(relaxed) & domain::nested) == 0,
                 "qsbr: a section ended before one that it encloses");
    announce(outer_);
  }

  section(const section&) = delete;
  section& operator=(const section&) = delete;

  // Declares that the thread holds no pointer that it read under this section. It does nothing
  // while another section is open on the thread, since that one's pointers must stay good.
  GRAIN_INLINE void quiescent() noexcept {
    if (self_ == nullptr) [[unlikely]] {
      detail::leave_unrecorded(outer_);
      outer_ = detail::enter_unrecorded();
      return;
    }
    const uint64_t state = self_->qsbr_state.load(relaxed);
    const uint64_t epoch = epoch_of(*self_->domain);
    if (state != epoch) [[unlikely]] {
      if ((state & domain::nested) == 0) announce(epoch);
    }
  }

 private:
  static GRAIN_INLINE uint64_t epoch_of(const domain& shared) noexcept {
    // Acquire: pairs with the release in grace_period::start(), for what was unlinked before it.
    return shared.epoch.load(acquire);
  }

  GRAIN_INLINE void announce(uint64_t state) noexcept {
    // Release: pairs with the acquire in grace_period::elapsed(), for this thread's past reads.
    self_->qsbr_state.store(state, release);
  }

  detail::thread_record* self_;
  uint64_t outer_ = 0;  // The state to go back to; without a record, the ticket.
};

// The time until every section that is open now has ended or been quiescent.
class grace_period {
 public:
  // One that has elapsed already.
  constexpr grace_period() noexcept = default;

  // Costs a barrier on every running thread, so start one for a batch of objects.
  [[nodiscard]] static grace_period start() noexcept;

  // Polls each active thread once, without waiting. The caller's own section counts like any other.
  [[nodiscard]] bool elapsed() const noexcept;

 private:
  uint64_t epoch_ = 0;
};

// Waits for a whole grace period. Panics inside a section, where it would never return.
void synchronize() noexcept;

}  // namespace qsbr
}  // namespace grain
