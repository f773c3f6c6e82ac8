#include <grain/lib/active_threads.h>

namespace grain::detail {
namespace {

// `from` led to the link when the sweeper last looked. Returns what now leads to the next.
atomic<active_link*>* unlist(atomic<active_link*>* from, active_link& gone) noexcept {
  // These acquires and releases pair with those in become_active() and all_active_threads().
  active_link* const after = gone.next.load(acquire);
  for (active_link* seen = &gone; !from->compare_exchange(seen, after, acq_rel, acquire);
       seen = &gone) {
    from = &seen->next;  // Others have joined ahead of it.
  }
  gone.is_listed.store(false, release);  // Pairs with the acquire in become_active().
  return from;
}

// Returns whether the thread is now dormant. If not, it is doubted.
bool drop_or_doubt(thread_record& thread) noexcept {
  auto expected = activity::doubted;
  // Acquire and release: pair with those of the exchange in become_active(), for the links.
  if (!thread.is_reading() &&
      thread.activity.compare_exchange(expected, activity::dormant, acq_rel, relaxed)) {
    return true;
  }
  thread.activity.exchange(activity::doubted, acq_rel);  // The same, for its ended sections.
  return false;
}

}  // namespace

void become_active(thread_record& self) noexcept {
  self.sections.trim();
  // Acquire and release: pair with those in drop_or_doubt().
  if (self.activity.exchange(activity::active, acq_rel) != activity::dormant) return;
  // Acquire: pairs with the release in unlist().
  active_link& own = self.links[self.links[0].is_listed.load(acquire) ? 1 : 0];
  own.is_listed.store(true, relaxed);
  // These acquires and releases pair with those in unlist() and all_active_threads().
  atomic<active_link*>& head = all_threads().first_active;
  active_link* first = head.load(acquire);
  do {
    own.next.store(first, release);
  } while (!head.compare_exchange(first, &own, acq_rel, acquire));
  atomic_fence(seq_cst);  // Pairs with the fence with which a grace period starts.
}

void fence_and_sweep() noexcept {
  thread_registry& all = all_threads();
  // Acquire: pairs with the release below, so that the last sweep's doubts precede the fence.
  const bool may_sweep = !all.is_sweeping.exchange(true, acquire);
  heavy_fence();
  if (!may_sweep) return;
  // Acquire: as in all_active_threads().
  for (atomic<active_link*>* from = &all.first_active; active_link* at = from->load(acquire);) {
    from = drop_or_doubt(*at->thread) ? unlist(from, *at) : &at->next;
  }
  all.is_sweeping.store(false, release);  // Pairs with the acquire above.
}

void forget_active_threads() noexcept {
  all_threads().first_active.store(nullptr, relaxed);
  all_threads().is_sweeping.store(false, relaxed);
  for (thread_record* thread = first_thread(); thread != nullptr; thread = thread->next) {
    thread->activity.store(activity::dormant, relaxed);
    for (active_link& link : thread->links) link.is_listed.store(false, relaxed);
  }
}

}  // namespace grain::detail
