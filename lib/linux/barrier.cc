// The Linux host: the process-wide barrier, and the last one of a process that has lost it.
//
// The kernel runs a full fence as it switches a thread off a CPU; membarrier itself relies on that.
// So a thread has passed one if it was off its CPU at some moment, which shows in either of two
// ways:
//
//   - Its CPU clock stands still while the caller's advances.
//   - The caller has run on every CPU that the thread may use.
//
// Changing a mapping would not do. AArch64, and AMD with INVLPGB, interrupt no other core for it.
#include <grain/lib/host.h>
#include <grain/lib/linux/choices.h>
#include <grain/lib/linux/copies.h>
#include <grain/lib/linux/cpu_set.h>
#include <grain/lib/linux/system_call.h>
#include <grain/lib/thread.h>

#include <pthread.h>

#include <ctime>

namespace grain::detail::linux_host {
namespace {

// The kernel's numbers. musl comes without its headers.
constexpr int private_expedited = 1 << 3;
constexpr int register_private_expedited = 1 << 4;

bool membarrier(int command) noexcept { return system_call(SYS_membarrier, command, 0, 0) >= 0; }

// A thread's id is that of its CPU clock, which the kernel makes from the thread's number.
clockid_t clock_of(uint32_t id) noexcept { return static_cast<clockid_t>(id); }
long number_of(uint32_t id) noexcept { return ~(clock_of(id) >> 3); }

// Negative on failure, which sets errno.
int64_t read_clock(clockid_t clock) noexcept {
  timespec now{};
  if (clock_gettime(clock, &now) != 0) return -1;
  return int64_t{now.tv_sec} * 1'000'000'000 + now.tv_nsec;
}

// Some machines count CPU time in whole ticks, so it waits for two steps as well as for a while.
bool let_own_clock_advance() noexcept {
  constexpr int64_t least_ns = 10'000;
  const int64_t start = read_clock(CLOCK_THREAD_CPUTIME_ID);
  int64_t last = start;
  for (unsigned reads = 0, steps = 0; last >= 0 && reads < 1U << 18; ++reads) {
    const int64_t now = read_clock(CLOCK_THREAD_CPUTIME_ID);
    if (now > last && ++steps >= 2 && now - start >= least_ns) return true;
    last = now;
  }
  return false;
}

bool was_off_cpu(uint32_t id) noexcept {
  const int64_t before = read_clock(clock_of(id));
  const bool has_ended = before < 0 && errno == EINVAL;
  if (!let_own_clock_advance()) return false;
  return has_ended || (before >= 0 && read_clock(clock_of(id)) == before);
}

// Moves the caller from CPU to CPU, and puts its affinity back at the end.
class cpu_tour {
 public:
  cpu_tour() noexcept : can_return_(home_.read_affinity(0)) {}
  cpu_tour(const cpu_tour&) = delete;
  cpu_tour& operator=(const cpu_tour&) = delete;
  ~cpu_tour() {
    if (can_return_) (void)home_.confine_caller();
  }

  // A thread whose affinity changes meanwhile either stays on its CPU or is switched off it.
  bool displace(uint32_t id) noexcept {
    cpu_set allowed;
    bool covered = can_return_ && allowed.read_affinity(number_of(id));
    allowed.for_each([&](unsigned cpu) { covered = covered && visit(cpu); });
    return covered;
  }

 private:
  bool visit(unsigned cpu) noexcept {
    if (visited_.contains(cpu)) return true;
    cpu_set one;
    one.add(cpu);
    if (!one.confine_caller()) return false;
    visited_.add(cpu);
    return true;
  }

  cpu_set home_;
  cpu_set visited_;
  bool can_return_;
};

// Clears the id of each thread for which has_fenced(id) holds. Returns whether none is left.
template <class Test>
bool settle(thread_record* first, Test has_fenced) noexcept {
  bool all = true;
  for (thread_record* thread = first; thread != nullptr; thread = thread->next) {
    // Acquire: pairs with the releases that clear it, here and in end_light_fences().
    const uint32_t id = thread->unfenced_id.load(acquire);
    if (id == 0) continue;
    if (has_fenced(id)) {
      atomic_fence(seq_cst);                  // Pairs with the kernel's, on that thread.
      thread->unfenced_id.store(0, release);  // Pairs with the acquire above, and the core's.
    } else {
      all = false;
    }
  }
  return all;
}

bool settle_by_waiting(thread_record* first, unsigned milliseconds) noexcept {
  for (const uint32_t never_changes = 0; !settle(first, was_off_cpu); --milliseconds) {
    if (milliseconds == 0) return false;
    grain_host_wait(&never_changes, 0, 1'000'000);
  }
  return true;
}

bool settle_by_touring(thread_record* first) noexcept {
  cpu_tour tour;
  return settle(first, [&](uint32_t id) { return tour.displace(id); });
}

}  // namespace

// Once there is a second thread, this waits for a grace period of the kernel's.
void register_for_barrier() noexcept {
  if (may_call(optional_call::membarrier)) membarrier(register_private_expedited);
}

}  // namespace grain::detail::linux_host

using namespace grain::detail::linux_host;

bool grain_host_barrier() noexcept {
  // The first call fails if a constructor uses grain before the host has started.
  return may_call(optional_call::membarrier) &&
         (membarrier(private_expedited) ||
          (membarrier(register_private_expedited) && membarrier(private_expedited)));
}

extern "C" uint32_t grain::detail::grain_host_thread_id() noexcept {
  clockid_t clock = 0;
  if (pthread_getcpuclockid(pthread_self(), &clock) != 0) {
    grain_host_panic("the thread has no CPU clock: set GRAIN_SYSTEM_CALLS=-membarrier");
  }
  return static_cast<uint32_t>(clock);
}

extern "C" void grain::detail::grain_host_await_fences(thread_record* first) noexcept {
  // It still works if the program has only just chosen to do without it.
  if (membarrier(private_expedited)) return;
  const errno_keeper keep;
  if (settle_by_waiting(first, 100) || settle_by_touring(first) || settle_by_waiting(first, 2000)) {
    return;
  }
  grain_host_panic(
      "membarrier worked once and is now refused, and a thread cannot be shown to have passed a "
      "fence: start with GRAIN_SYSTEM_CALLS=-membarrier, or allow clock_gettime, "
      "sched_getaffinity and sched_setaffinity");
}
