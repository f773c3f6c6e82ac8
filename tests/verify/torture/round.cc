#include "tests/verify/torture/round.h"

#include <grain/sync/qsbr.h>
#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <ctime>
#include <thread>

#include "tests/support/threads.h"
#include "tests/verify/goal.h"

namespace grain::verify {

namespace {

thread_local bench::rng own_chance(0);
thread_local bool in_round = false;

// Stops its thread at random instructions, for a few microseconds and rarely for a millisecond.
class stalls {
 public:
  explicit stalls(uint64_t seed) : chance_(seed), gap_ns_(uint64_t{20'000} << chance_.below(8)) {
    [[maybe_unused]] static const bool handled = handle_signal();
    sigevent event{};
    event.sigev_notify = SIGEV_THREAD_ID;
    event.sigev_signo = SIGUSR1;
    event._sigev_un._tid = gettid();
    if (timer_create(CLOCK_MONOTONIC, &event, &timer_) != 0) convict("timer_create failed");
    current = this;
    arm();
  }

  ~stalls() {
    current = nullptr;
    timer_delete(timer_);
  }

 private:
  static bool handle_signal() {
    struct sigaction handling {};
    handling.sa_flags = SA_RESTART;
    handling.sa_handler = [](int) {
      const int saved = errno;
      if (stalls* self = current) self->stall();
      errno = saved;
    };
    return sigaction(SIGUSR1, &handling, nullptr) == 0;
  }

  void stall() {
    const timespec nap{0, long(chance_.below(chance_.below(64) == 0 ? 1'000'000 : 10'000))};
    nanosleep(&nap, nullptr);
    arm();
  }

  void arm() {
    const itimerspec once{{}, {0, long(10'000 + chance_.below(gap_ns_))}};
    timer_settime(timer_, 0, &once, nullptr);
  }

  static inline thread_local stalls* volatile current = nullptr;

  bench::rng chance_;
  uint64_t gap_ns_;
  timer_t timer_{};
};

using job = std::function<void()>;

struct run_at_exit {
  ~run_at_exit() { (*last)(); }
  const job* last;
};

// The destructors of keys run in the order of their making, and grain's key is older.
pthread_key_t key_after_grain() {
  const qsbr::section makes_its_key;
  pthread_key_t key{};
  if (pthread_key_create(&key, [](void* last) { (*static_cast<job*>(last))(); }) != 0) {
    convict("pthread_key_create failed");
  }
  return key;
}

void carry(const job& most, job& last, uint64_t seed) {
  static const pthread_key_t late_key = key_after_grain();
  own_chance = bench::rng(seed);
  in_round = true;
  {
    const stalls interruptions(own_chance.next());
    most();
  }
  if (roll(2) == 0) {
    thread_local const run_at_exit early{&last};
  } else {
    pthread_setspecific(late_key, &last);
  }
}

}  // namespace

round_shape::round_shape(bench::rng& chance, unsigned max_lanes, size_t max_steps)
    : lanes(2 + unsigned(chance.below(max_lanes - 1))),
      steps(1 + chance.below(max_steps)),
      seed(chance.next()) {}

void run_round(const round_shape& shape, const std::function<void(unsigned, size_t)>& take) {
  test::run_threads(int(shape.lanes), [&](int lane) {
    bench::rng chance(shape.seed + uint64_t(lane));
    for (size_t step = 0; step < shape.steps;) {
      const size_t end = std::min(shape.steps, step + 1 + chance.below(3 * shape.steps));
      const auto go_until = [&](size_t stop) {
        for (; step < stop; ++step) take(unsigned(lane), step);
      };
      const job most = [&] { go_until(end - (end - step) / 16); };
      job last = [&] { go_until(end); };
      std::thread([&, seed = chance.next()] { carry(most, last, seed); }).join();
    }
  });
}

uint64_t roll(uint64_t sides) noexcept { return own_chance.below(sides); }

void delay() noexcept {
  if (roll(256) == 0) sched_yield();
}

void reach(goal& reached) noexcept {
  if (in_round) std::atomic_ref(reached.times).fetch_add(1, std::memory_order_relaxed);
}

void convict(const char* finding) noexcept {
  std::fflush(stdout);
  std::fprintf(stderr, "torture: %s\n", finding);
  _exit(1);
}

}  // namespace grain::verify
