// The locks, the counters and QSBR.
#include <grain/alloc/slab_allocator.h>
#include <grain/sync/ccsynch_lock.h>
#include <grain/sync/cohort_lock.h>
#include <grain/sync/delegation.h>
#include <grain/sync/hle_lock.h>
#include <grain/sync/hqd_lock.h>
#include <grain/sync/lockable.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/per_core_counter.h>
#include <grain/sync/qd_lock.h>
#include <grain/sync/qsbr.h>
#include <grain/sync/retire_list.h>
#include <grain/sync/rtm_lock.h>
#include <grain/sync/rw_lock.h>
#include <grain/sync/seq_lock.h>
#include <grain/sync/seq_rw_lock.h>
#include <grain/sync/tatas_lock.h>

#include "expect.h"

namespace {

using namespace grain;

static_assert(elidable<hle_lock> && elidable<rtm_lock> && !elidable<tatas_lock>);
static_assert(hle_lock::elides && rtm_lock::elides && !tatas_lock::elides);

struct least_lock {
  void lock();
  bool try_lock();
  void unlock();
};
static_assert(lockable<least_lock> && !shared_lockable<least_lock> && !lockable<int>);

template <lockable Lock>
void use_lock() {
  static constinit Lock lock;
  lock.lock();
  EXPECT(!lock.try_lock());
  lock.unlock();
  EXPECT(lock.try_lock());
  lock.unlock();
}

template <class Lock>
void use_lock_with_hint() {
  use_lock<Lock>();
  Lock lock;
  EXPECT(!lock.is_locked() && lock.try_lock() && lock.is_locked());
  lock.unlock();
}

template <shared_lockable Lock>
void use_shared_lock() {
  use_lock<Lock>();
  Lock lock;
  lock.lock_shared();
  EXPECT(!lock.try_lock());
  lock.unlock_shared();
  lock.lock();
  EXPECT(!lock.try_lock_shared());
  lock.unlock();
  EXPECT(lock.try_lock_shared());
  lock.unlock_shared();
}

template <optimistic_lockable Lock>
void use_optimistic_lock() {
  Lock lock;
  const typename Lock::version seen = lock.read_begin();
  EXPECT(lock.validate(seen) && lock.try_upgrade(seen));
  lock.unlock();
  EXPECT(!lock.validate(seen) && !lock.try_upgrade(seen));
}

template <delegation_lock Lock>
void use_delegation(unsigned max_help) {
  static constinit Lock lock;
  int balance = 1;
  lock.delegate([&] { balance += 2; });
  EXPECT(lock.delegate_and_wait([&] { return lock.is_locked() ? balance : 0; }) == 3);
  EXPECT(!lock.is_locked() && Lock::max_help == max_help);
}

template <class Counter>
void use_counter(Counter&& counter) {
  counter.add(5);
  EXPECT(counter.reserve());
  counter.add(-7);
  EXPECT(counter.sum() == -2);
}

void use_qsbr() {
  qsbr::grace_period period;
  {
    qsbr::section section;
    period = qsbr::grace_period::start();
    EXPECT(!period.elapsed());
    section.quiescent();
    EXPECT(period.elapsed());
  }

  struct object : qsbr::node {
    bool freed = false;
  } first, second;
  const auto reclaim = [](qsbr::node* node) { static_cast<object*>(node)->freed = true; };
  qsbr::retire_list retired;
  {
    const qsbr::section section;
    retired.retire(&first);
    EXPECT(retired.collect(reclaim) == 0 && retired.backlog() == 1 && !first.freed);
  }
  qsbr::synchronize();
  EXPECT(retired.collect(reclaim, 64) == 1 && first.freed);
  retired.retire(&second);
  retired.drain(reclaim);
  EXPECT(second.freed && retired.backlog() == 0);
}

}  // namespace

int main() {
  use_lock_with_hint<tatas_lock>();
  use_lock_with_hint<hle_lock>();
  use_lock_with_hint<mcs_lock>();
  use_lock_with_hint<seq_lock>();
  EXPECT(!mcs_lock().has_waiters());
  use_lock<rtm_lock>();
  use_lock<cohort_lock>();
  use_lock<basic_cohort_lock<4, 2>>();
  use_shared_lock<rw_lock>();
  use_shared_lock<basic_rw_lock<2>>();
  use_shared_lock<seq_rw_lock>();
  use_optimistic_lock<seq_lock>();
  use_optimistic_lock<basic_seq_rw_lock<2>>();

  use_delegation<qd_lock>(63);
  use_delegation<basic_qd_lock<7>>(7);
  use_delegation<hqd_lock>(63);
  use_delegation<basic_hqd_lock<7, 2>>(7);
  use_delegation<ccsynch_lock>(96);
  use_delegation<basic_ccsynch_lock<4, 2>>(6);

  use_counter(per_core_counter());
  use_counter(basic_per_core_counter<slab_allocator>(slab_allocator()));
  use_qsbr();
}
