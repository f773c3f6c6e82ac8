// A read section rests while the user's callback runs, or while it waits for a lock that a callback
// may hold. Either can take any time, so its structure's grace periods may then pass it by.
//
//               begin()                 end()
//     reading ----------> resting <--------------> awake
//                                      begin()
//
// A section that has rested shows up to three words, which say what it still uses. Their meaning is
// its structure's, which must keep those objects when it passes the section. They stay in force
// while the section is awake, until they are overwritten or the section_rest is destroyed.
//
// Waking is like beginning a section: a store, the light fence, and then the loads. So a period
// that saw the section resting began before all that it reads afterwards, the epoch included.
//
// Only a structure's own periods pass. To every other, a resting section is an open one.
#pragma once

#include <grain/sync/read_section.h>

namespace grain::detail {

class section_rest {
 public:
  // A section that has no slot never rests.
  GRAIN_INLINE explicit section_rest(const read_section& section) noexcept
      : slot_(section.slot()), since_(slot_ != nullptr ? slot_->epoch.load(relaxed) : 0) {}

  // The section must be awake if it is to read any more.
  GRAIN_INLINE ~section_rest() { announce(0); }

  section_rest(const section_rest&) = delete;
  section_rest& operator=(const section_rest&) = delete;

  GRAIN_INLINE void show(size_t i, uint64_t word) noexcept {
    // Release: pairs with the acquire in for_each_shown(), for the reads of what it showed before.
    if (slot_ != nullptr) slot_->shown[i].store(word, release);
  }
  GRAIN_INLINE void show(size_t i, const void* object) noexcept {
    show(i, uint64_t{reinterpret_cast<uintptr_t>(object)});
  }

  // For another thread to change. Slots are never freed. Null if there is none.
  [[nodiscard]] atomic<uint64_t>* place_of(size_t i) const noexcept {
    return slot_ != nullptr ? slot_->shown + i : nullptr;
  }

  GRAIN_INLINE void begin() noexcept { announce(since_ | section_slot::resting); }

  GRAIN_INLINE void end() noexcept {
    if (slot_ == nullptr) return;
    announce(since_);
    thread_record* self = this_thread();
    // The record fills a page. A fiber that has moved is on a thread that no period may poll.
    if (self != nullptr && (reinterpret_cast<uintptr_t>(self) ^
                            reinterpret_cast<uintptr_t>(slot_)) < GRAIN_HOST_PAGE) [[likely]] {
      light_fence(*self, *self->domain);
    } else {
      atomic_fence(seq_cst);  // Pairs with the fence in advance_epoch().
    }
  }

  // Returns fn(), which it calls at rest.
  template <class Fn>
  GRAIN_INLINE auto during(Fn&& fn) noexcept {
    struct waker {
      GRAIN_INLINE ~waker() { rest.end(); }
      section_rest& rest;
    } const afterwards{*this};
    begin();
    return fn();
  }

  // The same for a structure that keeps the retired objects at these two addresses, or null.
  template <class Fn>
  GRAIN_INLINE auto keeping(const void* first, const void* second, Fn&& fn) noexcept {
    show(0, first);
    show(1, second);
    return during(fn);
  }

  // For a section that is awake: whether a period may have passed it. If so, the caller must drop
  // every pointer but those that it shows, and those too before it rests again. One that never asks
  // may rest on the same objects again and again.
  [[nodiscard]] GRAIN_INLINE bool must_start_over() noexcept {
    if (slot_ == nullptr) return false;
    // Acquire: pairs with the release in advance_epoch(), for what was unlinked before it.
    const uint64_t now = all_threads().domain.epoch.load(acquire);
    const bool has_changed = now != since_;
    since_ = now;
    return has_changed;
  }

 private:
  GRAIN_INLINE void announce(uint64_t state) noexcept {
    // Release: pairs with the acquires of those who poll, for its reads and for what it shows.
    if (slot_ != nullptr) slot_->rest.store(state, release);
  }

  section_slot* slot_;
  uint64_t since_;  // The epoch before all the pointers that the section holds were read.
};

// Stands in for it in a call that has no callback.
struct no_rest {
  template <class Fn>
  static GRAIN_INLINE auto keeping(const void*, const void*, Fn&& fn) noexcept {
    return fn();
  }
};

// Calls use(i, word) for each of the first `Count` words of each section in `scope` that has
// rested.
template <size_t Count, class Use>
void for_each_shown(const void* scope, Use use) noexcept {
  all_active_threads([&](const thread_record& thread) {
    return !thread.sections.any([&](const section_slot& slot) {
      // Each acquire pairs with a release in read_section or section_rest.
      if (slot.scope.load(acquire) != scope || slot.rest.load(acquire) == 0) return false;
      for (size_t i = 0; i < Count; ++i) use(i, slot.shown[i].load(acquire));
      return false;
    });
  });
}

}  // namespace grain::detail
