#include <grain/lib/backoff.h>
#include <grain/sync/qsbr.h>
#include <grain/sync/read_section.h>
#include <grain/sync/scoped_period.h>

namespace grain::detail {

namespace {

// A ticket's bits.
constexpr uint64_t side_bit = 1;
constexpr uint64_t outermost_bit = 2;
static_assert((side_bit | outermost_bit) == most_unrecorded_ticket);

uintptr_t thread_word() noexcept { return reinterpret_cast<uintptr_t>(*grain_host_thread()); }

void set_thread_word(uintptr_t word) noexcept {
  *grain_host_thread() = reinterpret_cast<void*>(word);
}

bool has_open_section(const thread_record& thread) noexcept {
  return thread.is_reading() || thread.slotless_sections.load(relaxed) != 0;
}

// Whether a thread's state or a slot shows a section that began before `epoch`.
bool is_behind(const atomic<uint64_t>& announced, uint64_t epoch) noexcept {
  const uint64_t state = announced.load(acquire);  // Pairs with the releases in both sections.
  return state != 0 && state < epoch;
}

// Sets `rests` for a section that would hold the period up, but is resting.
bool holds_up(const thread_record& thread, uint64_t epoch, const void* scope,
              bool& rests) noexcept {
  return is_behind(thread.qsbr_state, epoch) || thread.sections.any([&](const section_slot& slot) {
    const void* read = slot.scope.load(acquire);  // Pairs with the releases in read_section.
    if (read == nullptr || (scope != nullptr && read != scope) || !is_behind(slot.epoch, epoch)) {
      return false;
    }
    if (scope == nullptr) return true;
    const uint64_t rest = slot.rest.load(acquire);  // Pairs with the release in section_rest.
    if (rest >= epoch) return false;
    rests = rests || (rest & section_slot::resting) != 0;
    return (rest & section_slot::resting) == 0;
  });
}

// Whether the thread has begun a section in `epoch` or later. If so, the caller sees each of its
// earlier announcements.
bool has_seen(const thread_record& thread, uint64_t epoch) noexcept {
  // Each acquire pairs with the release of an announcement.
  return thread.qsbr_state.load(acquire) >= epoch ||
         thread.sections.any(
             [&](const section_slot& slot) { return slot.epoch.load(acquire) >= epoch; });
}

// Whether every section without a record that began before `epoch` has ended.
bool unrecorded_have_left(uint64_t epoch) noexcept {
  auto& sides = all_threads().domain.unrecorded;
  // Each acquire pairs with the release in leave_unrecorded().
  const bool empty[2] = {sides[0].readers.load(acquire) == 0, sides[1].readers.load(acquire) == 0};
  if (empty[0] && empty[1]) return true;
  bool all_left = true;
  for (unsigned side = 0; side < 2; ++side) {
    // The acquire and the release pair up, to pass on what a poll acquired from the readers.
    if (sides[side].drained.load(acquire) >= epoch) continue;
    if (empty[side]) {
      sides[side].drained.store(epoch, release);
    } else {
      all_left = false;
      if (empty[1 - side]) all_threads().domain.open_side.store(1 - side, relaxed);
    }
  }
  return all_left;
}

// A null `scope` is every structure. Before the period's heavy fence, only `held_up` is sure.
scoped_period::state poll_readers(uint64_t epoch, const void* scope) noexcept {
  bool rests = false;
  const auto has_left = [&](const thread_record& one) {
    return !holds_up(one, epoch, scope, rests);
  };
  if (!all_active_threads(has_left) || !unrecorded_have_left(epoch)) return scoped_period::held_up;
  return rests ? scoped_period::over_but_for_rests : scoped_period::over;
}

}  // namespace

bool in_read_section() noexcept {
  const uintptr_t word = thread_word();
  if (word <= thread_flags) return (word & reading_unrecorded) != 0;
  return has_open_section(*reinterpret_cast<const thread_record*>(word));
}

bool may_be_in_read_section() noexcept {
  if (in_read_section()) return true;
  for (const thread_record* thread = first_thread(); thread != nullptr; thread = thread->next) {
    if (has_open_section(*thread)) return true;
  }
  const auto& sides = all_threads().domain.unrecorded;
  return sides[0].readers.load(relaxed) != 0 || sides[1].readers.load(relaxed) != 0;
}

uint64_t enter_unrecorded() noexcept {
  const unsigned side = all_threads().domain.open_side.load(relaxed);
  all_threads().domain.unrecorded[side].readers.fetch_add(1, relaxed);
  atomic_fence(seq_cst);  // Pairs with the fence in advance_epoch().
  const uintptr_t word = thread_word();
  if (word > thread_flags || (word & reading_unrecorded) != 0) return side;
  set_thread_word(word | reading_unrecorded);
  return side | outermost_bit;
}

void leave_unrecorded(uint64_t ticket) noexcept {
  if ((ticket & outermost_bit) != 0) set_thread_word(thread_word() & ~reading_unrecorded);
  // Release: pairs with the acquires in unrecorded_have_left().
  all_threads().domain.unrecorded[ticket & side_bit].readers.fetch_sub(1, release);
}

uint64_t advance_epoch() noexcept {
  // Release: pairs with the acquires with which sections read the epoch, and with the one here, by
  // which a period covers all that earlier ones do.
  const uint64_t before = all_threads().domain.epoch.fetch_add(qsbr_domain::step, acq_rel);
  atomic_fence(seq_cst);  // Pairs with those in become_active() and enter_unrecorded().
  return before + qsbr_domain::step;
}

void note_public_section() noexcept {
  all_threads().domain.has_public_sections.store(true, relaxed);
}

bool any_public_section() noexcept {
  const qsbr_domain& domain = all_threads().domain;
  if (!domain.has_public_sections.load(relaxed)) return false;
  // Each acquire pairs with the release as a section ends.
  return domain.unrecorded[0].readers.load(acquire) != 0 ||
         domain.unrecorded[1].readers.load(acquire) != 0 ||
         !all_active_threads([](const thread_record& one) {
           return !is_behind(one.qsbr_state, thread_record::abandoned);
         });
}

scoped_period::state scoped_period::poll(const void* scope, bool may_fence) noexcept {
  if (!is_fenced_) {
    const auto* self = reinterpret_cast<const thread_record*>(thread_word());
    const auto has_passed = [&](const thread_record& one) {
      return &one == self || has_seen(one, epoch_);
    };
    if (!all_active_threads(has_passed)) {
      // The fence would wait for a virtual CPU that is paused, most likely inside its section.
      if (!may_fence || poll_readers(epoch_, scope) == held_up) return held_up;
      fence_and_sweep();
    }
    is_fenced_ = true;
  }
  return poll_readers(epoch_, scope);
}

void synchronize_scope(const void* scope) noexcept {
  scoped_period period = scoped_period::start();
  for (backoff wait; !period.elapsed(scope, true);) wait.pause();
}

}  // namespace grain::detail

namespace grain::qsbr {

grace_period grace_period::start() noexcept {
  grace_period period;
  period.epoch_ = detail::advance_epoch();
  detail::fence_and_sweep();
  return period;
}

bool grace_period::elapsed() const noexcept {
  return epoch_ == 0 || detail::poll_readers(epoch_, nullptr) == detail::scoped_period::over;
}

void synchronize() noexcept {
  if (detail::in_read_section()) {
    grain_host_panic("qsbr: waiting for a grace period inside a read section");
  }
  const grace_period period = grace_period::start();
  for (detail::backoff wait; !period.elapsed();) wait.pause();
}

}  // namespace grain::qsbr
