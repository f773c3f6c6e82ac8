// membarrier is refused after it has worked, beside threads in each state.
#include <doctest/doctest.h>
#include <grain/lib/linux/sandbox.h>
#include <grain/sync/qsbr.h>

#include <sched.h>
#include <sys/syscall.h>

#include <atomic>
#include <latch>
#include <thread>

#include "tests/lib/child.h"
#include "tests/lib/workout.h"
#include "tests/support/panics.h"

namespace grain::test {
namespace {

bool sections_fence() {
  return detail::all_threads().domain.barrier.load(relaxed) == detail::qsbr_domain::missing;
}

void read_once() { const qsbr::section online; }

// Starts a thread that has been in a section, and then runs `rest` until the child ends.
template <class Rest>
void start_reader(Rest rest) {
  std::atomic<bool> has_read = false;
  std::thread([&has_read, rest] {
    read_once();
    has_read = true;
    for (;;) rest();
  }).detach();
  while (!has_read) grain_host_yield();
}

void compute() { std::atomic_signal_fence(std::memory_order_seq_cst); }

bool refuse_all(std::initializer_list<long> calls) {
  return filter(calls, SECCOMP_RET_ERRNO | EPERM, SECCOMP_RET_ALLOW);
}

bool goes_on() {
  errno = EDOM;
  qsbr::synchronize();
  return errno == EDOM && sections_fence();
}

TEST_CASE("every structure goes on once the barrier is lost") {
  CHECK(holds_in_fresh_child([] {
    read_once();
    if (!begin_workout()) return false;
    bool other_is_right = false;
    std::latch has_read(1);
    std::thread other([&] {
      read_once();
      has_read.count_down();
      other_is_right = refuse(SYS_membarrier, ENOSYS) && work_out(1);
    });
    has_read.wait();
    const bool right = refuse(SYS_membarrier, EPERM) && work_out(0);
    other.join();
    return right && other_is_right && end_workout() && sections_fence();
  }));
}

TEST_CASE("threads that have ended or still read need no other call") {
  CHECK(holds_in_fresh_child([] {
    read_once();
    start_reader(read_once);
    std::thread(read_once).join();
    return refuse_all({SYS_membarrier, SYS_clock_gettime, SYS_sched_setaffinity}) && goes_on();
  }));
}

TEST_CASE("a sleeper outside a section holds nothing back, and one inside still does") {
  CHECK(holds_in_fresh_child([] {
    start_reader(pause);
    std::latch inside(1);
    std::latch may_leave(1);
    std::thread reader([&] {
      const qsbr::section online;
      inside.count_down();
      may_leave.wait();
    });
    inside.wait();
    if (!refuse_all({SYS_membarrier, SYS_sched_setaffinity})) return false;
    const auto period = qsbr::grace_period::start();
    const bool held = sections_fence() && !period.elapsed();
    may_leave.count_down();
    reader.join();
    return held && period.elapsed();
  }));
}

TEST_CASE("a thread that only computes is displaced, and the caller keeps its affinity") {
  CHECK(holds_in_fresh_child([] {
    start_reader(compute);
    cpu_set_t before;
    cpu_set_t after;
    return refuse_all({SYS_membarrier, SYS_clock_gettime}) &&
           sched_getaffinity(0, sizeof(before), &before) == 0 && goes_on() &&
           sched_getaffinity(0, sizeof(after), &after) == 0 && CPU_EQUAL(&before, &after);
  }));
}

TEST_CASE("the child of a fork waits for none of the threads that it lost") {
  CHECK(holds_in_fresh_child([] {
    read_once();
    start_reader(pause);
    return holds_in_child([] {
      return refuse_all({SYS_membarrier, SYS_clock_gettime, SYS_sched_setaffinity}) && goes_on();
    });
  }));
}

TEST_CASE("with no way left the panic names the switch, and the switch works") {
  CHECK(holds_in_fresh_child([] {
    // Without the barrier from the start, there is none to lose.
    return !grain_host_barrier() || panics_with("GRAIN_SYSTEM_CALLS=-membarrier", [] {
      start_reader(pause);
      if (refuse_all({SYS_membarrier, SYS_clock_gettime, SYS_sched_setaffinity})) goes_on();
    });
  }));
  CHECK(holds_in_fresh_child([] {
    start_reader(compute);
    return kill_on({SYS_clock_gettime, SYS_sched_setaffinity}) &&
           grain_linux_system_calls("-membarrier") && kill_on({SYS_membarrier}) && goes_on();
  }));
}

}  // namespace
}  // namespace grain::test
