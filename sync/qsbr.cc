#include <grain/lib/backoff.h>
#include <grain/sync/qsbr.h>
#include <grain/sync/read_section.h>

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
  if (thread.sections[0].load(relaxed) != 0 || thread.qsbr_state.load(relaxed) != 0) return true;
  for (unsigned i = thread.inner_sections.load(relaxed); i != 0; --i) {
    if (thread.sections[i].load(relaxed) != 0) return true;
  }
  return thread.slotless_sections.load(relaxed) != 0;
}

// Whether a thread's state or a slot shows a section that began before `epoch`.
bool is_behind(const atomic<uint64_t>& announced, uint64_t epoch) noexcept {
  const uint64_t state = announced.load(acquire);  // Pairs with the releases in both sections.
  return state != 0 && state < epoch;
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
  atomic_fence(seq_cst);  // Pairs with the fence in heavy_fence().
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

}  // namespace grain::detail

namespace grain::qsbr {

using detail::qsbr_domain;

grace_period grace_period::start() noexcept {
  grace_period period;
  atomic<uint64_t>& epoch = detail::all_threads().domain.epoch;
  // Release: pairs with the acquire in section::epoch_of(), and with the one here, by which a
  // period covers all that earlier ones do.
  period.epoch_ = epoch.fetch_add(qsbr_domain::step, acq_rel) + qsbr_domain::step;
  detail::heavy_fence();
  return period;
}

bool grace_period::elapsed() const noexcept {
  if (epoch_ == 0) return true;
  for (auto* thread = detail::first_thread(); thread != nullptr; thread = thread->next) {
    if (detail::is_behind(thread->qsbr_state, epoch_)) return false;
    for (unsigned i = 0, last = thread->inner_sections.load(relaxed); i <= last; ++i) {
      if (detail::is_behind(thread->sections[i], epoch_)) return false;
    }
  }
  return detail::unrecorded_have_left(epoch_);
}

void synchronize() noexcept {
  if (detail::in_read_section()) {
    grain_host_panic("qsbr: waiting for a grace period inside a read section");
  }
  const grace_period period = grace_period::start();
  for (detail::backoff wait; !period.elapsed();) wait.pause();
}

}  // namespace grain::qsbr
