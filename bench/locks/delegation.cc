// The delegation locks, beside locks whose callers run their own sections.
#include <grain/sync/ccsynch_lock.h>
#include <grain/sync/hqd_lock.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/qd_lock.h>

#include <mutex>

#include "bench/locks/contest.h"
#include "bench/support/error.h"

namespace grain::bench {
namespace {

// Delegation saves moving the data, so there is some: a count on each of four lines.
template <class Lock, bool Waits>
timing measure(const trial& settings) {
  struct alignas(128) count {
    uint64_t value = 0;
  };
  struct {
    alignas(128) Lock lock;
    count counts[4];
  } shared;
  const auto section = [&shared] {
    for (count& each : shared.counts) ++each.value;
  };
  const auto work = [&](unsigned /*thread*/, const stop_flag& stop) {
    const unsigned idle = settings.idle;
    uint64_t done = 0;
    for (; !stop.raised(); ++done) {
      if constexpr (!delegation_lock<Lock>) {
        const std::lock_guard guard(shared.lock);
        section();
      } else if constexpr (Waits) {
        shared.lock.delegate_and_wait(section);
      } else {
        shared.lock.delegate(section);
      }
      for (unsigned turn = 0; turn < idle; ++turn) __asm__ volatile("");
    }
    return done;
  };
  timing result = timed_run(settings.threads, settings.seconds, work);
  for (const count& each : shared.counts) {
    if (each.value != result.total()) throw error("a section was lost or run twice");
  }
  return result;
}

}  // namespace

contest delegation_contest() {
  return {"delegate",
          "every operation writes four cache lines",
          {
              {"qd_lock", measure<qd_lock, false>, "mcs_lock"},
              {"hqd_lock", measure<hqd_lock, false>, "mcs_lock"},
              {"ccsynch_lock", measure<ccsynch_lock, false>, "mcs_lock"},
              {"qd_lock, waiting", measure<qd_lock, true>, "mcs_lock"},
              {"hqd_lock, waiting", measure<hqd_lock, true>, "mcs_lock"},
              {"ccsynch_lock, waiting", measure<ccsynch_lock, true>, "mcs_lock"},
              {"mcs_lock", measure<mcs_lock, true>},
              {"pthread_mutex", measure<std::mutex, true>},
          }};
}

}  // namespace grain::bench
