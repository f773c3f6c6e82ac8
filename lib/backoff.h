// Waiting for another thread, which may have been preempted.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/host.h>

namespace grain::detail {

// Call pause() between polls. It spins, then yields, then naps. Naps end by timeout, so the thread
// being waited for has nobody to wake, and they let it run even if it has a lower priority.
class backoff {
 public:
  void pause() noexcept {
    if (turn_ < spins) {
      atomic_backend::relax();
    } else if (turn_ < spins + yields) {
      grain_host_yield();
    } else {
      const uint32_t never_changes = 0;
      grain_host_wait(&never_changes, 0, nap_ns);
      return;
    }
    ++turn_;
  }

  // Whether the wait has outlasted a short critical section.
  [[nodiscard]] bool is_long() const noexcept { return turn_ >= spins; }

  // Whether yielding has not helped either.
  [[nodiscard]] bool is_napping() const noexcept { return turn_ >= spins + yields; }

 private:
  static constexpr unsigned spins = 128;
  static constexpr unsigned yields = 256;
  static constexpr uint64_t nap_ns = 100'000;

  unsigned turn_ = 0;
};

// Between tries that are too costly to spin on, such as those that each take a grace period. The
// first two follow at once, and the naps then grow to some 13 ms.
inline void nap_between_tries(unsigned tries) noexcept {
  if (tries < 2) return;
  const uint32_t never_changes = 0;
  grain_host_wait(&never_changes, 0, uint64_t{12'500} << min_of(tries, 10));
}

}  // namespace grain::detail
