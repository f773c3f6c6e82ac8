// The host's barrier is refused in the middle of a run.
#include <grain/sync/qsbr.h>
#include <grain/sync/read_section.h>

#include <array>

#include "tests/verify/sim/engine.h"
#include "tests/verify/sim/scenario.h"

namespace grain::verify {
namespace {

bool host_displaces = false;
std::array goals{goal{"the host waits for a thread"}, goal{"the host displaces a thread"}};

// Writers replace one object and free the old one, and readers use it.
class lost_barrier_scenario final : public scenario {
 public:
  lost_barrier_scenario() {
    the_machine.has_barrier = true;
    the_machine.unrecorded = 0;
    host_displaces = choose(2) == 0;
  }
  ~lost_barrier_scenario() override { deallocate(current_.load(relaxed), sizeof(int)); }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    for (unsigned round = 0; round < 2; ++round) {
      if (round == 1 && thread >= writers_ && readers_are_replaced_) {
        // A new thread that takes over an active record does not fence to join the list.
        detail::detach_thread();
        *grain_host_thread() = nullptr;
      }
      if (thread < writers_) {
        replace(thread == 0 && round == refusing_round_);
      } else if (public_sections_) {
        const qsbr::section online;
        use();
      } else {
        const detail::read_section online(this);
        use();
      }
    }
  }

 private:
  static int* make() { return ::new (allocate(sizeof(int), alignof(int))) int(42); }

  void replace(bool refuse) {
    int* old = current_.exchange(make(), acq_rel);
    if (refuse) the_machine.has_barrier = false;
    qsbr::synchronize();
    deallocate(old, sizeof(int));
  }

  void use() {
    const int* seen = current_.load(acquire);
    step();
    require(*seen == 42, "a reader saw a damaged object");
  }

  atomic<int*> current_{make()};
  const int writers_ = 1 + int(choose(2));
  const unsigned refusing_round_ = choose(2);
  const bool public_sections_ = choose(2) == 0;
  const bool readers_are_replaced_ = choose(2) == 0;
};

const bool added =
    add<lost_barrier_scenario>("lost_barrier", {.model = 20'000, .random = 5'000, .goals = goals});

}  // namespace
}  // namespace grain::verify

// The Linux host's two ways: it makes every thread pass a fence, or waits for each to say it has.
extern "C" void grain::detail::grain_host_await_fences(thread_record* first) noexcept {
  using namespace verify;
  reach(goals[host_displaces ? 1 : 0]);
  if (host_displaces) return the_run.running->barrier();
  for (thread_record* thread = first; thread != nullptr; thread = thread->next) {
    while (thread->unfenced_id.load(acquire) != 0) grain_host_yield();
  }
}
