// The QSBR section of grain's own calls. Unlike qsbr::section, it may end in any order and on any
// thread, so a fiber can yield or move inside one.
//
// Each has a slot to itself among those of the thread that began it, and announces its epoch there.
// To a grace period a slot is like one more thread, so the argument in sync/qsbr.h holds as it is.
// The slot also names the section's scope, which is the one structure that it reads, so that the
// periods of other structures can pass it by. With no memory for a slot, the section is counted
// like that of a thread with no record.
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
  GRAIN_INLINE explicit read_section(const void* scope) noexcept {
    thread_record* self = this_thread();
    if (self != nullptr && self->sections.first().is_free()) [[likely]] {
      slot_ = enter(*self, self->sections.first(), scope);
    } else {
      slot_ = enter_slowly(self, scope);
    }
  }

  GRAIN_INLINE ~read_section() {
    if ((slot_ & counted) == 0) [[likely]] {
      // Release: pairs with the acquires of those who poll or claim the slot, for all its reads.
      reinterpret_cast<section_slot*>(slot_)->scope.store(nullptr, release);
    } else {
      leave_counted(slot_);
    }
  }

  read_section(const read_section&) = delete;
  read_section& operator=(const read_section&) = delete;

  // Null if it has none.
  [[nodiscard]] GRAIN_INLINE section_slot* slot() const noexcept {
    return (slot_ & counted) == 0 ? reinterpret_cast<section_slot*>(slot_) : nullptr;
  }

 private:
  static constexpr uintptr_t counted = most_unrecorded_ticket + 1;
  static_assert(counted < alignof(section_slot));

  static GRAIN_INLINE uintptr_t enter(thread_record& self, section_slot& slot,
                                      const void* scope) noexcept {
    const qsbr_domain& domain = *self.domain;
    // Acquire: pairs with the release in advance_epoch(), for what was unlinked before it.
    // Each release pairs with a poll's acquire, for the thread's earlier sections.
    slot.epoch.store(domain.epoch.load(acquire), release);
    slot.scope.store(scope, release);
    begin_reading(self, domain);
    return reinterpret_cast<uintptr_t>(&slot);
  }

  static GRAIN_NOINLINE uintptr_t enter_slowly(thread_record* self, const void* scope) noexcept {
    section_slot* slot = self != nullptr ? self->sections.claim() : nullptr;
    if (slot != nullptr) return enter(*self, *slot, scope);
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
