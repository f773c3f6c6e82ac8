// A scenario is a small concurrent program that uses the library, for the engines to run.
//
// It is built anew for each run, in the simulated heap, so the race detector watches its members:
// protect an ordinary `int` with a lock, and a lock that fails to order it is reported.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <new>
#include <span>
#include <string>
#include <vector>

#include "tests/verify/goal.h"

namespace grain::verify {

inline constexpr int max_threads = 4;

class scenario {
 public:
  virtual ~scenario() = default;

  // From 1 to max_threads.
  [[nodiscard]] virtual int threads() const = 0;
  virtual void run(int thread) = 0;

  // After all threads have ended. The destructor follows, and must free all that allocate() gave.
  virtual void finish() {}
  // Instead, when thread 0 was stopped for good and the others have ended. No destructor follows.
  virtual void finish_frozen() {}
};

// Ends the run as a failure.
[[noreturn]] __attribute__((format(printf, 1, 2))) void fail(const char* format, ...) noexcept;

inline void require(bool condition, const char* otherwise) noexcept {
  if (!condition) fail("%s", otherwise);
}

// A number below `count` that follows from the seed. Use no other source of chance.
unsigned choose(unsigned count) noexcept;

// Lets another thread run here, as every atomic access does.
void step() noexcept;

// The time, which grows with each call. It also orders memory under the weak model, as reading a
// shared counter would.
uint64_t timestamp() noexcept;

// The simulated heap. It poisons what is freed, and reports any access to that.
void* allocate(size_t size, size_t align) noexcept;
void deallocate(void* block, size_t size) noexcept;

// The simulated machine. The seed picks one, which a scenario's constructor may change.
struct machine {
  bool has_barrier = true;
  uint64_t unrecorded = 0;  // A bit for each thread that the host refuses a record.
  unsigned cpus = 4;
  unsigned nodes = 2;
  unsigned first_cpu = 0;  // That of thread 0. The others follow.
  bool migrates = false;   // Each grain_host_here() may name another CPU.
  bool impatient = false;  // Waiters spin undisturbed, and so reach the code that gives up.
  bool recycles = false;   // Freed blocks are reused at once, which shows ABA.
};
extern machine the_machine;

// How much of each check a quick run does. `--effort` multiplies the counts.
struct plan {
  unsigned model = 0;          // Executions under the weak memory model.
  unsigned random = 0;         // Random schedules.
  unsigned programs = 0;       // Seeds for which every schedule is run that has at most...
  unsigned bound = 2;          // ...this many preemptions.
  unsigned freezes = 0;        // Seeds for which thread 0 is stopped at each of its steps in turn.
  std::span<goal> goals = {};  // Each check must reach all of them, unless it is cut short.
};

struct scenario_entry {
  std::string name;
  plan quick;
  size_t size;
  std::function<scenario*(void* place)> construct;
};

const std::vector<scenario_entry>& all_scenarios();

bool add(scenario_entry entry);

// Registers a scenario: `const bool added = add<my_scenario>("name", {.random = 1000});`
template <class Scenario>
bool add(const char* name, plan quick) {
  return add({name, quick, sizeof(Scenario),
              [](void* place) -> scenario* { return ::new (place) Scenario; }});
}

}  // namespace grain::verify
