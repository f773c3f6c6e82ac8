// The locks of Concurrency Kit and pthreads, with the members that grain's have.
#pragma once

#include <ck_pr.h>
#include <pthread.h>

#include <type_traits>

// ck's queue locks are C, and convert this function's result from void* without a cast.
#define ck_pr_fas_ptr(target, value) \
  static_cast<std::remove_reference_t<decltype(*(target))>>(ck_pr_fas_ptr(target, value))

#include <ck_cohort.h>
#include <ck_rwcohort.h>
#include <ck_rwlock.h>
#include <ck_sequence.h>
#include <ck_spinlock.h>

namespace grain::bench {

class ck_fas {
 public:
  void lock() { ck_spinlock_fas_lock(&lock_); }
  void unlock() { ck_spinlock_fas_unlock(&lock_); }

 private:
  ck_spinlock_fas_t lock_{};
};

class ck_mcs {
 public:
  void lock() { ck_spinlock_mcs_lock(&tail_, &node); }
  void unlock() { ck_spinlock_mcs_unlock(&tail_, &node); }

 private:
  alignas(128) static inline thread_local ck_spinlock_mcs node{};
  ck_spinlock_mcs_t tail_{};
};

// ck_sequence leaves it to a spin lock to keep writers apart.
class ck_seq {
 public:
  using version = unsigned;

  void lock() {
    writers_.lock();
    ck_sequence_write_begin(&sequence_);
  }
  void unlock() {
    ck_sequence_write_end(&sequence_);
    writers_.unlock();
  }
  version read_begin() const { return ck_sequence_read_begin(&sequence_); }
  bool validate(version seen) const { return !ck_sequence_read_retry(&sequence_, seen); }

 private:
  ck_fas writers_;
  ck_sequence_t sequence_{};
};

class ck_rw {
 public:
  void lock() { ck_rwlock_write_lock(&lock_); }
  void unlock() { ck_rwlock_write_unlock(&lock_); }
  void lock_shared() { ck_rwlock_read_lock(&lock_); }
  void unlock_shared() { ck_rwlock_read_unlock(&lock_); }

 private:
  ck_rwlock_t lock_{};
};

// ck builds its cohort locks from any two locks. These are its cheapest.
inline void fas_lock(void* lock, void* /*context*/) {
  ck_spinlock_fas_lock(static_cast<ck_spinlock_fas_t*>(lock));
}
inline void fas_unlock(void* lock, void* /*context*/) {
  ck_spinlock_fas_unlock(static_cast<ck_spinlock_fas_t*>(lock));
}
inline bool fas_locked(void* lock, void* /*context*/) {
  return ck_spinlock_fas_locked(static_cast<ck_spinlock_fas_t*>(lock));
}
CK_COHORT_PROTOTYPE(fas, fas_lock, fas_unlock, fas_locked, fas_lock, fas_unlock, fas_locked)
CK_RWCOHORT_WP_PROTOTYPE(fas)

// One cohort, so it never has to ask where it runs.
class ck_cohort {
 public:
  ck_cohort() { CK_COHORT_INIT(fas, &cohort_, &global_, &local_, 64); }
  void lock() { CK_COHORT_LOCK(fas, &cohort_, nullptr, nullptr); }
  void unlock() { CK_COHORT_UNLOCK(fas, &cohort_, nullptr, nullptr); }

 protected:
  ck_spinlock_fas_t global_{};
  ck_spinlock_fas_t local_{};
  CK_COHORT_INSTANCE(fas) cohort_{};
};

// The algorithm of rw_lock, in ck's form.
class ck_rwcohort : ck_cohort {
 public:
  ck_rwcohort() { CK_RWCOHORT_WP_INIT(fas, &lock_, CK_RWCOHORT_WP_DEFAULT_WAIT_LIMIT); }
  void lock() { CK_RWCOHORT_WP_WRITE_LOCK(fas, &lock_, &cohort_, nullptr, nullptr); }
  void unlock() { CK_RWCOHORT_WP_WRITE_UNLOCK(fas, &lock_, &cohort_, nullptr, nullptr); }
  void lock_shared() { CK_RWCOHORT_WP_READ_LOCK(fas, &lock_, &cohort_, nullptr, nullptr); }
  void unlock_shared() { CK_RWCOHORT_WP_READ_UNLOCK(fas, &lock_, &cohort_, nullptr, nullptr); }

 private:
  CK_RWCOHORT_WP_INSTANCE(fas) lock_{};
};

class posix_mutex {
 public:
  void lock() { pthread_mutex_lock(&lock_); }
  void unlock() { pthread_mutex_unlock(&lock_); }

 private:
  pthread_mutex_t lock_ = PTHREAD_MUTEX_INITIALIZER;
};

class posix_rwlock {
 public:
  void lock() { pthread_rwlock_wrlock(&lock_); }
  void unlock() { pthread_rwlock_unlock(&lock_); }
  void lock_shared() { pthread_rwlock_rdlock(&lock_); }
  void unlock_shared() { pthread_rwlock_unlock(&lock_); }

 private:
  pthread_rwlock_t lock_ = PTHREAD_RWLOCK_INITIALIZER;
};

}  // namespace grain::bench
