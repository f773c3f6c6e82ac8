// Torture of the locks and of QSBR, and broken victims that show that the torture can fail.
#include <grain/sync/cohort_lock.h>
#include <grain/sync/hle_lock.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/qsbr.h>
#include <grain/sync/retire_list.h>
#include <grain/sync/rtm_lock.h>
#include <grain/sync/rw_lock.h>
#include <grain/sync/seq_rw_lock.h>

#include <array>

#include "tests/verify/torture/round.h"
#include "tests/verify/torture/victim.h"

namespace grain::verify {
namespace {

// The two words differ only while a writer is inside.
template <class Lock>
struct guarded {
  [[nodiscard]] bool is_whole() const {
    const uint64_t seen = first.load(relaxed);
    delay();
    return seen == second.load(relaxed);
  }

  void write() {
    if (roll(4) != 0 || !lock.try_lock()) lock.lock();
    const uint64_t next = ++writes;
    first.store(next, relaxed);
    delay();
    if (second.exchange(next, relaxed) != next - 1) convict("two writers held a lock at once");
    lock.unlock();
  }

  void read() {
    if constexpr (optimistic_lockable<Lock>) {
      const auto version = lock.read_begin();
      if (!is_whole() && lock.validate(version)) convict("a torn read passed validation");
    }
    if constexpr (shared_lockable<Lock>) {
      lock.lock_shared();
      if (!is_whole() || writes != first.load(relaxed)) convict("a reader met a writer");
      lock.unlock_shared();
    }
  }

  Lock lock;
  uint64_t writes = 0;
  atomic<uint64_t> first;
  atomic<uint64_t> second;
};

template <class Lock>
void lock_session(bench::rng& chance, unsigned max_lanes, tally& done) {
  guarded<Lock> data;
  const round_shape shape(chance, max_lanes, 5000);
  run_round(shape, [&](unsigned, size_t) { roll(2) == 0 ? data.write() : data.read(); });
  done.operations += shape.lanes * shape.steps;
}

struct no_lock {
  static void lock() {}
  static bool try_lock() { return true; }
  static void unlock() {}
};

// An object is young while it is in use or only just unlinked, and gets one older with each grace
// period after that. It is freed only when old, so a reader that is too late finds its age.
template <bool Waits>
class ageing {
 public:
  ageing() {
    for (atomic<object*>& slot : slots_) slot.store(new object, relaxed);
  }

  ~ageing() {
    const auto destroy = [](qsbr::node* node) { delete static_cast<object*>(node); };
    retired_.drain(destroy);
    for (atomic<object*>& slot : slots_) destroy(slot.load(relaxed));
  }

  void read() {
    qsbr::section online;
    for (uint64_t turns = 1 + roll(3); turns != 0; --turns) {
      const object* seen = any_slot().load(acquire);
      if (roll(8) == 0) qsbr::section().quiescent();  // Inside another, it gives up nothing.
      delay();
      if (seen->age.load(relaxed) != 0) convict("a reader held an object across a grace period");
      online.quiescent();
    }
  }

  void replace() {
    object* old = any_slot().exchange(new object, acq_rel);
    if (!Waits || roll(64) == 0) {
      if (Waits) qsbr::synchronize();
      old->age.store(1, relaxed);
    }
    retired_.retire(old);
    retired_.collect([this](qsbr::node* node) { grow_older(static_cast<object*>(node)); }, 16);
  }

 private:
  struct object : qsbr::node {
    atomic<int> age;
  };

  atomic<object*>& any_slot() { return slots_[roll(slots_.size())]; }

  void grow_older(object* ripe) {
    if (ripe->age.fetch_add(1, relaxed) < 3) {
      retired_.retire(ripe);
    } else {
      delete ripe;
    }
  }

  std::array<atomic<object*>, 2> slots_;
  qsbr::retire_list retired_;
};

template <bool Waits>
void qsbr_session(bench::rng& chance, unsigned max_lanes, tally& done) {
  ageing<Waits> objects;
  const round_shape shape(chance, max_lanes, 5000);
  run_round(shape, [&](unsigned, size_t) { roll(4) == 0 ? objects.replace() : objects.read(); });
  done.operations += shape.lanes * shape.steps;
}

const std::array added{
    add_victim({"tatas_lock", 1, lock_session<tatas_lock>}),
    add_victim({"seq_lock", 1, lock_session<seq_lock>}),
    add_victim({"mcs_lock", 1, lock_session<mcs_lock>}),
    add_victim({"rw_lock", 1, lock_session<rw_lock>}),
    add_victim({"seq_rw_lock", 1, lock_session<seq_rw_lock>}),
    add_victim({"hle_lock", 1, lock_session<hle_lock>}),
    add_victim({"rtm_lock", 1, lock_session<rtm_lock>}),
    add_victim({"cohort_lock", 1, lock_session<cohort_lock>}),
    add_victim({"qsbr", 6, qsbr_session<true>}),
    add_victim({"broken_lock", 0, lock_session<no_lock>}),
    add_victim({"broken_qsbr", 0, qsbr_session<false>}),
};

}  // namespace
}  // namespace grain::verify
