// The threads that a grace period must look at: those that have begun a read section lately.
//
//              a sweep             the next sweep, if it is not reading
//     active ----------> doubted ---------------------------------------> dormant
//        ^                  |                                                |
//        +------------------+---------- it begins a section -----------------+
//
// A dormant thread is out of the list, however long it sleeps and also once it has ended.
//
// No thread reads unlisted. A section announces itself, runs the light fence, and then loads
// `activity`. A sweep runs the heavy fence after the last sweep's doubts, and then looks for
// sections. So either the sweep sees the section, or the section sees the doubt, and its exchange
// and the sweep's then settle who came first. A thread that finds itself dormant joins the list and
// runs a full fence, so a grace period either finds it there or began before all that it reads.
//
// Threads join at the head, and one sweeper at a time removes them. A link that is removed still
// leads on, and one that is used again leads to the head, so a walk misses no thread that stays.
// Each thread has two links, so that it never waits for a sweeper that is half-way through one.
#pragma once

#include <grain/lib/thread.h>

namespace grain::detail {

GRAIN_COLD void become_active(thread_record& self) noexcept;

// For a section that has announced itself. Afterwards it may read.
GRAIN_INLINE void begin_reading(thread_record& self, const qsbr_domain& domain) noexcept {
  light_fence(self, domain);
  if (self.activity.load(relaxed) != activity::active) [[unlikely]] {
    become_active(self);
  }
}

// Runs the heavy fence, and then drops the threads that have been idle since the last.
void fence_and_sweep() noexcept;

// Whether test(const thread_record&) holds for every thread in the list.
template <class Test>
bool all_active_threads(Test test) noexcept {
  // Each acquire pairs with the releases that change a link, for the record's fields and for the
  // reads of the threads that were removed.
  for (const active_link* at = all_threads().first_active.load(acquire); at != nullptr;
       at = at->next.load(acquire)) {
    if (!test(*at->thread)) return false;
  }
  return true;
}

// For the child of a fork(), in which another thread may have been half-way through a change.
void forget_active_threads() noexcept;

}  // namespace grain::detail
