// Threads that go dormant and come back while others sweep, and periods that skip the heavy fence.
#include <grain/sync/read_section.h>
#include <grain/sync/scoped_period.h>

#include <array>
#include <utility>

#include "tests/verify/sim/scenario.h"

namespace grain::verify {
namespace {

goal steps[] = {{"a thread that was dropped reads again"},
                {"a period elapses with no heavy fence, beside an active thread"}};

// Each thread reads, sweeps and replaces, in an order of its own. The heap reports a use after
// free, and the race detector a free that is not ordered after a use.
class active_threads_scenario final : public scenario {
 public:
  ~active_threads_scenario() override {
    deallocate(current_.load(relaxed), sizeof(int));
    for (const auto& own : unfreed_) {
      for (int* old : own) {
        if (old != nullptr) deallocate(old, sizeof(int));
      }
    }
  }

  [[nodiscard]] int threads() const override { return threads_; }

  void run(int thread) override {
    bool has_read = false;
    for (int*& old : unfreed_[thread]) {
      // The first thread mostly reclaims, and the others mostly read.
      if ((choose(5) != 0) == (thread == 0)) {
        old = current_.exchange(make(), acq_rel);
        if (period_elapses()) deallocate(std::exchange(old, nullptr), sizeof(int));
      } else {
        read(std::exchange(has_read, true));
      }
    }
  }

 private:
  static int* make() { return ::new (allocate(sizeof(int), alignof(int))) int(42); }

  void read(bool again) {
    const detail::thread_record* self = detail::this_thread();
    if (again && self != nullptr && self->activity.load(relaxed) == detail::activity::dormant) {
      reach(steps[0]);
    }
    const detail::read_section online(&current_);
    const int* seen = current_.load(acquire);
    step();
    require(*seen == 42, "a reader saw a damaged object");
  }

  bool period_elapses() {
    auto period = detail::scoped_period::start();
    if (choose(3) != 0 || !period.elapsed(&current_, false)) return period.elapsed(&current_, true);
    const detail::thread_record* self = detail::this_thread();
    if (!detail::all_active_threads([&](const auto& one) { return &one == self; })) reach(steps[1]);
    return true;
  }

  const int threads_ = 2 + int(choose(2));
  atomic<int*> current_{make()};
  std::array<std::array<int*, 5>, 3> unfreed_{};
};

const bool added = add<active_threads_scenario>(
    "active_threads", {.model = 20'000, .random = 10'000, .goals = steps});

// The same with one thread stopped at each step, which must hold up nobody.
const bool frozen_added = add<active_threads_scenario>("active_threads_frozen", {.freezes = 30});

}  // namespace
}  // namespace grain::verify
