#include <grain/lib/backoff.h>
#include <grain/sync/qsbr.h>

namespace grain::detail {

constinit qsbr_domain the_qsbr_domain;

void enter_unrecorded() noexcept {
  the_qsbr_domain.unrecorded.fetch_add(1, relaxed);
  atomic_fence(seq_cst);  // Pairs with the fence in heavy_fence().
}

void leave_unrecorded() noexcept {
  the_qsbr_domain.unrecorded.fetch_sub(1, release);  // Pairs with the acquire in elapsed().
}

}  // namespace grain::detail

namespace grain::qsbr {

using detail::qsbr_domain;
using detail::the_qsbr_domain;

grace_period grace_period::start() noexcept {
  grace_period period;
  // Release: pairs with the acquire in section::current_epoch().
  period.epoch_ = the_qsbr_domain.epoch.fetch_add(qsbr_domain::step, release) + qsbr_domain::step;
  detail::heavy_fence();
  return period;
}

bool grace_period::elapsed() const noexcept {
  if (epoch_ == 0) return true;
  for (auto* thread = detail::first_thread(); thread != nullptr; thread = thread->next) {
    const uint64_t state = thread->qsbr_state.load(acquire);  // Pairs with section::announce().
    if (state != 0 && state < epoch_) return false;
  }
  return the_qsbr_domain.unrecorded.load(acquire) == 0;  // Pairs with leave_unrecorded().
}

void synchronize() noexcept {
  const detail::thread_record* self = detail::this_thread();
  if (self != nullptr && self->qsbr_state.load(relaxed) != 0) {
    grain_host_panic("qsbr: waiting for a grace period inside a read section");
  }
  const grace_period period = grace_period::start();
  for (detail::backoff wait; !period.elapsed();) wait.pause();
}

}  // namespace grain::qsbr
