// A scenario for any lock: threads take it in every way that it offers, around shared data.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/sync/lockable.h>

#include <array>

#include "tests/verify/sim/scenario.h"

namespace grain::verify {

template <lockable Lock, int Threads = 3, int Rounds = 2>
class lock_scenario final : public scenario {
 public:
  lock_scenario() {
    for (auto& program : programs_) {
      for (way& how : program) how = way(choose(ways));
    }
  }

  [[nodiscard]] int threads() const override { return Threads; }

  void run(int thread) override {
    for (const way how : programs_[thread]) {
      if (how == try_shared || how == shared) {
        if (read_shared(how)) continue;
      } else if (how == optimistic || how == upgrade) {
        if (read_optimistically(thread, how)) continue;
      }
      if (how != attempt) {
        lock_.lock();
      } else if (!lock_.try_lock()) {
        continue;
      }
      write_and_unlock(thread);
    }
  }

  void finish() override {
    int writes = 0;
    for (const int count : writes_) writes += count;
    require(data_ == writes, "an update under the lock was lost");
    require(lock_.try_lock(), "the lock was left held");
    lock_.unlock();
  }

 private:
  // A way that the lock lacks means `wait`.
  enum way { wait, attempt, shared, try_shared, optimistic, upgrade, ways };

  void write_and_unlock(int thread) {
    const int next = data_ + 1;
    for (atomic<int>& copy : copies_) copy.store(next, relaxed);
    data_ = next;
    ++writes_[thread];
    lock_.unlock();
  }

  bool read_shared(way how) {
    if constexpr (shared_lockable<Lock>) {
      if (how == shared) {
        lock_.lock_shared();
      } else if (!lock_.try_lock_shared()) {
        return true;
      }
      require(copies_[0].load(relaxed) == data_, "a reader met a writer");
      lock_.unlock_shared();
    }
    return shared_lockable<Lock>;
  }

  bool read_optimistically(int thread, way how) {
    if constexpr (optimistic_lockable<Lock>) {
      const auto seen = lock_.read_begin();
      const int first = copies_[0].load(relaxed);
      const int second = copies_[1].load(relaxed);
      if (!lock_.validate(seen)) return true;
      require(first == second, "a torn read passed validation");
      if (how == upgrade && lock_.try_upgrade(seen)) {
        require(data_ == first, "an upgrade kept an outdated read");
        write_and_unlock(thread);
      }
    }
    return optimistic_lockable<Lock>;
  }

  Lock lock_;
  int data_ = 0;
  std::array<atomic<int>, 2> copies_;
  std::array<int, Threads> writes_{};
  std::array<std::array<way, Rounds>, Threads> programs_;
};

// The last holder frees the lock, as the owner of a reference count would. So no unlock() may
// touch the lock once it has let another thread in.
template <lockable Lock>
class last_holder_scenario final : public scenario {
 public:
  [[nodiscard]] int threads() const override { return users; }

  void run(int /*thread*/) override {
    shared_->lock.lock();
    const bool last = --shared_->left == 0;
    shared_->lock.unlock();
    if (last) deallocate(shared_, sizeof(guarded));
  }

 private:
  static constexpr int users = 3;

  struct guarded {
    Lock lock;
    int left = users;
  };
  guarded* shared_ = ::new (allocate(sizeof(guarded), alignof(guarded))) guarded;
};

}  // namespace grain::verify
