// The QSBR section of grain's own calls. Unlike qsbr::section, it may end in any order and on any
// thread, so a fiber can yield or move inside one.
//
// Each has a slot to itself in the record of the thread that began it, and announces its epoch
// there. To a grace period a slot is like one more thread, so the argument in sync/qsbr.h holds as
// it is. If no slot is free, the section is counted like that of a thread with no record.
#pragma once

#include <grain/sync/qsbr.h>

namespace grain::detail {

// Whether a section of either kind that this thread began is open. Then it must not wait for a
// grace period.
bool in_read_section() noexcept;

// Whether this thread is in a read section, or else any other. A fiber may have moved here in one.
bool may_be_in_read_section() noexcept;

GRAIN_INLINE void assert_in_read_section() noexcept {
  GRAIN_ASSERT(may_be_in_read_section(), "shared nodes are read outside a read section");
}

class read_section {
 public:
  GRAIN_INLINE read_section() noexcept {
    thread_record* self = this_thread();
    // Acquire: pairs with the release as a section ends, to pass on the reads of one that ended on
    // another thread.
    if (self != nullptr && self->sections[0].load(acquire) == 0) [[likely]] {
      slot_ = enter(*self, self->sections[0]);
    } else {
      slot_ = enter_slowly(self);
    }
  }

  GRAIN_INLINE ~read_section() {
    if ((slot_ & counted) == 0) [[likely]] {
      // Release: pairs with the acquire in grace_period::elapsed(), for this section's reads.
      reinterpret_cast<atomic<uint64_t>*>(slot_)->store(0, release);
    } else {
      leave_counted(slot_);
    }
  }

  read_section(const read_section&) = delete;
  read_section& operator=(const read_section&) = delete;

 private:
  static constexpr uintptr_t counted = most_unrecorded_ticket + 1;
  static_assert(counted < alignof(atomic<uint64_t>));

  static GRAIN_INLINE uintptr_t enter(thread_record& self, atomic<uint64_t>& slot) noexcept {
    const qsbr_domain& domain = *self.domain;
    // Acquire: pairs with the release in grace_period::start(), for what was unlinked before it.
    // Release: pairs with the acquire in grace_period::elapsed(), for the slot's earlier sections.
    slot.store(domain.epoch.load(acquire), release);
    light_fence(self, domain);
    return reinterpret_cast<uintptr_t>(&slot);
  }

  static GRAIN_NOINLINE uintptr_t enter_slowly(thread_record* self) noexcept {
    for (unsigned i = 0; self != nullptr && i < thread_record::most_sections; ++i) {
      if (self->sections[i].load(acquire) != 0) continue;  // Acquire: as in the constructor.
      if (i > self->inner_sections.load(relaxed)) self->inner_sections.store(i, relaxed);
      return enter(*self, self->sections[i]);
    }
    if (self != nullptr) self->slotless_sections.fetch_add(1, relaxed);
    return reinterpret_cast<uintptr_t>(self) | counted | static_cast<uintptr_t>(enter_unrecorded());
  }

  static GRAIN_NOINLINE void leave_counted(uintptr_t word) noexcept {
    auto* self = reinterpret_cast<thread_record*>(word & ~(2 * counted - 1));
    if (self != nullptr) self->slotless_sections.fetch_sub(1, relaxed);
    leave_unrecorded(word & (counted - 1));
  }

  uintptr_t slot_;  // Its address; or the thread's record if any, `counted`, and a ticket.
};

}  // namespace grain::detail
