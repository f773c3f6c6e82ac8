// The slots in which one thread announces grain's own read sections. See sync/read_section.h.
//
// The thread alone claims a slot, any thread may free one, and any may look at them all. A few lie
// in the thread's record. A thread with more fibers parked in calls gets pages of them, for good.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/host.h>

namespace grain::detail {

struct section_slot {
  // Acquire: pairs with the release as a section ends, to pass on its reads.
  [[nodiscard]] GRAIN_INLINE bool is_free() const noexcept {
    return scope.load(acquire) == nullptr;
  }

  atomic<const void*> scope;  // The structure that its section reads, or null.
  atomic<uint64_t> epoch;     // That of its latest section, open or not.

  // See sync/section_rest.h. `rest` is zero, or an epoch that stands in for the one above.
  static constexpr uint64_t resting = 1;
  atomic<uint64_t> rest;
  atomic<uint64_t> shown[3];
};

class section_slots {
 public:
  static constexpr unsigned in_record = 8;

  // Whether test(slot) holds for any that may be in use.
  template <class Test>
  GRAIN_INLINE bool any(Test test) const noexcept {
    // Acquire: pairs with the releases in claim() and trim(), for the pages and the freed slots.
    unsigned left = last_.load(acquire) + 1;
    const auto any_among = [&](section_slot* slots, unsigned count) {
      for (unsigned i = 0; i < count && left != 0; ++i, --left) {
        if (test(slots[i])) return true;
      }
      return false;
    };
    if (any_among(own_, in_record)) return true;
    for (const atomic<page*>* next = &pages_; left != 0;) {
      page* more = next->load(relaxed);
      if (any_among(more->slots, page::size)) return true;
      next = &more->next;
    }
    return false;
  }

  // The rest is for the owner.

  GRAIN_INLINE section_slot& first() noexcept { return own_[0]; }

  // A free slot, or null if there is no memory for one.
  section_slot* claim() noexcept;

  // Spares any() the free slots at the end.
  void trim() noexcept;

 private:
  struct page {
    static constexpr unsigned size = GRAIN_HOST_PAGE / sizeof(section_slot) - 1;

    section_slot slots[size];
    atomic<page*> next;
  };

  atomic<unsigned> last_;  // The slots after this one are free.
  mutable section_slot own_[in_record];
  atomic<page*> pages_;
  section_slot* latest_ = nullptr;  // The last result of claim().
};

}  // namespace grain::detail
