// Every lock, and the per-core counter.
#include <grain/sync/cohort_lock.h>
#include <grain/sync/hle_lock.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/per_core_counter.h>
#include <grain/sync/rtm_lock.h>
#include <grain/sync/rw_lock.h>
#include <grain/sync/seq_lock.h>
#include <grain/sync/seq_rw_lock.h>
#include <grain/sync/stat_lock.h>
#include <grain/sync/sync.h>
#include <grain/sync/tatas_lock.h>

#include "tests/verify/scenarios/lock.h"

namespace grain::verify {
namespace {

goal spreading[] = {{"additions collide, and the counter spreads out"}};

// Nobody calls reserve(), so only a collision asks for memory.
struct cell_allocator : detail::page_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    reach(spreading[0]);
    return page_allocator::allocate(size, align);
  }
};

class counter_scenario final : public scenario {
 public:
  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    for (int added = 1; added <= 2; ++added) {
      counter_.add(int64_t{1} << 8 * thread);
      require((counter_.sum() >> 8 * thread & 0xff) == added, "a thread misses its own addition");
    }
  }

  void finish() override { require(counter_.sum() == 0x020202, "an addition was lost"); }

 private:
  basic_per_core_counter<cell_allocator> counter_;
};

// The loop in which the C interface copies what a sequence lock guards.
class c_copy_scenario final : public scenario {
 public:
  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    const auto own = static_cast<uintptr_t>(thread);
    uintptr_t copy[2] = {own, own};
    if (thread != 0) grain_seq_write(&lock_, shared_, copy, sizeof(copy));
    grain_seq_read(&lock_, copy, shared_, sizeof(copy));
    require(copy[0] == copy[1], "a read was torn");
    require(thread == 0 || copy[0] != 0, "a read missed an earlier write");
  }

 private:
  grain_seq lock_ = GRAIN_SEQ_INIT;
  uintptr_t shared_[2] = {};
};

constexpr plan simple{.model = 10'000, .random = 5'000, .programs = 1, .bound = 2};
constexpr plan queued{.model = 20'000, .random = 10'000, .programs = 2, .bound = 2};
constexpr plan freeing{.model = 3'000, .random = 3'000};

// Two stripes and one hand-over, so that stripes are shared and the bound is reached.
using small_cohort_lock = basic_cohort_lock<1, 2>;

const std::array added{
    add<lock_scenario<tatas_lock>>("tatas_lock", simple),
    add<lock_scenario<hle_lock>>("hle_lock", simple),
    add<lock_scenario<rtm_lock>>("rtm_lock", simple),
    add<lock_scenario<detail::stat_lock<tatas_lock>>>("stat_lock", simple),
    add<lock_scenario<seq_lock>>("seq_lock", simple),
    add<c_copy_scenario>("seq_lock_from_c", simple),
    add<lock_scenario<mcs_lock>>("mcs_lock", queued),
    add<lock_scenario<basic_rw_lock<2>>>("rw_lock", queued),
    add<lock_scenario<basic_seq_rw_lock<2>>>("seq_rw_lock", queued),
    add<lock_scenario<small_cohort_lock, 4>>("cohort_lock", {.model = 20'000, .random = 10'000}),
    add<last_holder_scenario<mcs_lock>>("mcs_lock_freed", freeing),
    add<last_holder_scenario<basic_rw_lock<2>>>("rw_lock_freed", freeing),
    add<last_holder_scenario<small_cohort_lock>>("cohort_lock_freed", freeing),
    add<counter_scenario>(
        "per_core_counter",
        {.model = 5'000, .random = 5'000, .programs = 1, .freezes = 20, .goals = spreading}),
};

}  // namespace
}  // namespace grain::verify
