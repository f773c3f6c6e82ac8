// The simulated process: the host contract, chance, time and failure.
#include <grain/lib/host.h>

#include <sys/time.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "bench/support/random.h"
#include "tests/verify/sim/engine.h"
#include "tests/verify/sim/heap.h"
#include "tests/verify/sim/process.h"
#include "tests/verify/sim/scenario.h"
#include "tests/verify/sim/trace.h"

namespace grain::verify {

run_state the_run;
machine the_machine;

namespace {

struct thread_state {
  void* word;
  void (*at_exit)();
};
std::array<thread_state, main_thread + 1> threads;

bench::rng chance(0);
uint64_t now = 0;
uint64_t runs_begun = 0;

std::vector<scenario_entry>& registry() {
  static std::vector<scenario_entry> all;
  return all;
}

void on_crash(int number, siginfo_t* info, void* /*context*/) {
  if (the_run.running == nullptr) {
    std::signal(number, SIG_DFL);
    std::raise(number);
  }
  fail("crash: signal %d at address %p", number, number == SIGSEGV ? info->si_addr : nullptr);
}

void on_timer(int /*number*/, siginfo_t* /*info*/, void* /*context*/) {
  static std::array<uint64_t, 2> last;
  const std::array position{runs_begun, the_run.steps};
  if (the_run.running != nullptr && position == last)
    fail("livelock: a loop with no atomic access");
  last = position;
}

}  // namespace

void begin_run(engine& running, uint64_t seed) {
  the_run.running = &running;
  the_run.thread = main_thread;
  the_run.steps = 0;
  the_run.step_limit = 400'000;
  the_run.failure[0] = '\0';
  ++runs_begun;
  now = 0;
  threads = {};
  trace::clear();
  heap::reset();
  reset_process();

  chance = bench::rng(bench::scramble(seed));
  the_machine = {};
  the_machine.has_barrier = choose(4) != 0;
  the_machine.unrecorded = choose(4) == 0 ? choose(1U << max_threads) : 0;
  the_machine.migrates = choose(4) == 0;
  the_machine.impatient = choose(8) == 0;
  the_machine.recycles = choose(4) == 0;
  the_machine.first_cpu = choose(the_machine.cpus);
}

void end_run() {
  the_run.running = nullptr;
  the_run.thread = main_thread;
}

void end_thread() {
  thread_state& self = threads[the_run.thread];
  if (self.at_exit != nullptr) self.at_exit();
  self = {};
}

void catch_signals() {
  static std::array<char, 1 << 18> spare_stack;
  const stack_t stack{spare_stack.data(), 0, spare_stack.size()};
  sigaltstack(&stack, nullptr);
  struct sigaction handling {};
  handling.sa_flags =
      SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART;  // Handlers may not return.
  handling.sa_sigaction = on_crash;
  for (const int number : {SIGSEGV, SIGBUS, SIGILL, SIGFPE}) sigaction(number, &handling, nullptr);
  handling.sa_sigaction = on_timer;
  sigaction(SIGVTALRM, &handling, nullptr);
  const itimerval cpu_time{{5, 0}, {5, 0}};
  setitimer(ITIMER_VIRTUAL, &cpu_time, nullptr);
}

void fail(const char* format, ...) noexcept {
  va_list arguments;
  va_start(arguments, format);
  std::vsnprintf(the_run.failure, sizeof the_run.failure, format, arguments);
  va_end(arguments);
  if (the_run.running == nullptr) {
    std::fprintf(stderr, "outside a run: %s\n", the_run.failure);
    std::abort();
  }
  the_run.running->abandon();
  __builtin_unreachable();
}

unsigned choose(unsigned count) noexcept { return unsigned(chance.below(count)); }

uint64_t timestamp() noexcept {
  if (the_run.thread != main_thread) the_run.running->synchronize();
  return ++now;
}

const std::vector<scenario_entry>& all_scenarios() { return registry(); }

bool add(scenario_entry entry) {
  registry().push_back(std::move(entry));
  return true;
}

}  // namespace grain::verify

using namespace grain::verify;

void grain_host_panic(const char* message) noexcept {
  trace::blame("the panic", __builtin_return_address(0));
  fail("panic: %s", message);
}

void* grain_host_map(size_t size, size_t align, int node) noexcept {
  void* pages = heap::allocate(size, align, false);
  the_run.running->mapped(pages, size, node);
  return pages;
}

void grain_host_unmap(void* pages, size_t size) noexcept {
  heap::deallocate(pages, size, false, __builtin_return_address(0));
}

void grain_host_advise(void* pages, size_t size, grain_host_advice advice) noexcept {
  // A discard is a write, which must not race with a use. The first page stands for all.
  if (advice == GRAIN_HOST_DISCARD) std::memset(pages, 0, std::min<size_t>(size, GRAIN_HOST_PAGE));
}

grain_host_place grain_host_extent() noexcept { return {the_machine.cpus, the_machine.nodes}; }

grain_host_place grain_host_here() noexcept {
  const unsigned cpus = the_machine.cpus;
  const unsigned cpu =
      the_machine.migrates ? choose(cpus) : (the_machine.first_cpu + the_run.thread) % cpus;
  return {cpu, cpu * the_machine.nodes / cpus};
}

void** grain_host_thread() noexcept { return &threads[the_run.thread].word; }

bool grain_host_at_thread_exit(void (*hook)()) noexcept {
  const int thread = the_run.thread;
  if (thread < max_threads && (the_machine.unrecorded >> thread & 1) != 0) return false;
  threads[thread].at_exit = hook;
  return true;
}

void grain_host_yield() noexcept {
  if (the_run.thread != main_thread) the_run.running->yield();
  on_relax();
}

void grain_host_wait(const uint32_t* word, uint32_t expected, uint64_t timeout_ns) noexcept {
  if (timeout_ns != 0 || the_run.thread == main_thread) {
    grain_host_yield();
    return;
  }
  trace::note("sleep", __builtin_return_address(0), word);
  the_run.running->sleep(word, expected);
}

void grain_host_wake(const uint32_t* word) noexcept {
  if (the_run.thread == main_thread) return;
  the_run.running->wake(word);
  trace::note("wake", __builtin_return_address(0), word);
}

bool grain_host_barrier() noexcept {
  if (the_machine.has_barrier && the_run.thread != main_thread) {
    the_run.running->barrier();
    trace::note("barrier", __builtin_return_address(0));
  }
  return the_machine.has_barrier;
}
