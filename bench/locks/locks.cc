// The contests between locks. One loop serves them all, and checks what it counted.
#include <grain/sync/cohort_lock.h>
#include <grain/sync/hle_lock.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/rtm_lock.h>
#include <grain/sync/rw_lock.h>
#include <grain/sync/seq_lock.h>
#include <grain/sync/seq_rw_lock.h>
#include <grain/sync/tatas_lock.h>

#include <algorithm>

#include "bench/locks/contest.h"
#include "bench/locks/peers.h"
#include "bench/support/error.h"

namespace grain::bench {
namespace {

// Two counts that are equal whenever no writer holds the lock.
template <class Lock>
class guarded_pair {
 public:
  GRAIN_INLINE void write() {
    lock_.lock();
    const uint64_t count = first_.load(relaxed) + 1;
    first_.store(count, relaxed);
    second_.store(count, relaxed);
    lock_.unlock();
  }

  // Returns 0 unless the read was torn.
  GRAIN_INLINE uint64_t read() {
    if constexpr (requires { lock_.read_begin(); }) {
      const auto seen = lock_.read_begin();
      const uint64_t torn = difference();
      if (lock_.validate(seen)) [[likely]] {
        return torn;
      }
    }
    if constexpr (requires { lock_.lock_shared(); }) {
      lock_.lock_shared();
      const uint64_t torn = difference();
      lock_.unlock_shared();
      return torn;
    } else {
      lock_.lock();
      const uint64_t torn = difference();
      lock_.unlock();
      return torn;
    }
  }

  uint64_t writes() const { return first_.load(relaxed); }

 private:
  uint64_t difference() const { return first_.load(relaxed) ^ second_.load(relaxed); }

  alignas(128) Lock lock_;
  alignas(128) atomic<uint64_t> first_;
  atomic<uint64_t> second_;
};

constexpr unsigned always = 1;
constexpr unsigned seldom = 16;
constexpr unsigned never = 0;

// Each thread writes once in every `Period` operations.
template <class Lock, unsigned Period>
timing measure(const trial& settings) {
  guarded_pair<Lock> shared;
  const auto work = [&](unsigned /*thread*/, const stop_flag& stop) {
    guarded_pair<Lock>& pair = shared;
    const unsigned idle = settings.idle;
    uint64_t done = 0;
    uint64_t torn = 0;
    for (; !stop.raised(); ++done) {
      if (Period != never && done % std::max(Period, always) == 0) {
        pair.write();
      } else {
        torn |= pair.read();
      }
      if (idle != 0) [[unlikely]] {
        for (unsigned turn = 0; turn < idle; ++turn) __asm__ volatile("");
      }
    }
    if (torn != 0) throw error("a reader saw half of a write");
    return done;
  };
  timing result = timed_run(settings.threads, settings.seconds, work);
  uint64_t writes = 0;
  if constexpr (Period != never) {
    for (const uint64_t done : result.operations) writes += (done + Period - 1) / Period;
  }
  if (shared.writes() != writes) throw error("an update was lost");
  return result;
}

template <unsigned Period>
std::vector<contestant> reader_locks() {
  return {
      {"seq_lock", measure<seq_lock, Period>, "ck_sequence"},
      {"seq_rw_lock", measure<seq_rw_lock, Period>, "ck_sequence"},
      {"ck_sequence", measure<ck_seq, Period>},
      {"rw_lock", measure<rw_lock, Period>, "ck_rwlock"},
      {"ck_rwlock", measure<ck_rw, Period>},
      {"ck_rwcohort", measure<ck_rwcohort, Period>},
      {"pthread_rwlock", measure<posix_rwlock, Period>},
  };
}

}  // namespace

contest exclusive_contest() {
  std::vector<contestant> locks = {
      {"tatas_lock", measure<tatas_lock, always>, "ck_spinlock_fas"},
      {"hle_lock", measure<hle_lock, always>, "ck_spinlock_fas"},
      {"rtm_lock", measure<rtm_lock, always>, "ck_spinlock_fas"},
      {"ck_spinlock_fas", measure<ck_fas, always>},
      {"mcs_lock", measure<mcs_lock, always>, "ck_spinlock_mcs"},
      {"ck_spinlock_mcs", measure<ck_mcs, always>},
      {"cohort_lock", measure<cohort_lock, always>, "ck_cohort"},
      {"ck_cohort", measure<ck_cohort, always>},
      {"pthread_mutex", measure<posix_mutex, always>},
  };
  for (const contestant& lock : reader_locks<always>()) locks.push_back(lock);
  return {"write", "every operation writes", locks};
}

contest read_only_contest() { return {"read", "every operation reads", reader_locks<never>()}; }

contest read_mostly_contest() {
  return {"mixed", "one operation in 16 writes", reader_locks<seldom>()};
}

}  // namespace grain::bench
