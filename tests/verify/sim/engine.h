// An engine runs simulated threads, and decides what each of their accesses does and when.
#pragma once

#include <cstddef>
#include <cstdint>

#include "tests/verify/sim/calls.h"

namespace grain::verify {

// Where in the program something happened: a return address.
using site = const void*;

// Threads are numbered from 0. This one builds a scenario and checks it at the end, alone.
inline constexpr int main_thread = 256;

constexpr bool acquires(int order) {
  return order == __ATOMIC_ACQUIRE || order == __ATOMIC_ACQ_REL || order == __ATOMIC_SEQ_CST;
}
constexpr bool releases(int order) {
  return order == __ATOMIC_RELEASE || order == __ATOMIC_ACQ_REL || order == __ATOMIC_SEQ_CST;
}

struct atomic_access {
  action what;
  uint8_t size;
  uint8_t order;
  uint8_t failure_order;
  void* word;
  uint64_t operand;
  uint64_t expected;
  site where;

  [[nodiscard]] uint64_t narrow(uint64_t value) const { return value & (~0ULL >> (64 - 8 * size)); }

  // Whether it writes if it finds `old`, and what.
  [[nodiscard]] bool writes(uint64_t old) const {
    return what == action::compare_exchange ? old == narrow(expected) : what != action::load;
  }
  [[nodiscard]] uint64_t result(uint64_t old) const {
    return narrow(what == action::add ? old + operand : operand);
  }

  [[nodiscard]] uint64_t peek() const {
    if (size == 8) return *static_cast<volatile uint64_t*>(word);
    if (size == 4) return *static_cast<volatile uint32_t*>(word);
    if (size == 2) return *static_cast<volatile uint16_t*>(word);
    return *static_cast<volatile uint8_t*>(word);
  }
  void poke(uint64_t value) const {
    if (size == 8) *static_cast<volatile uint64_t*>(word) = value;
    if (size == 4) *static_cast<volatile uint32_t*>(word) = uint32_t(value);
    if (size == 2) *static_cast<volatile uint16_t*>(word) = uint16_t(value);
    if (size == 1) *static_cast<volatile uint8_t*>(word) = uint8_t(value);
  }

  // Does it to memory, and returns the value that was there.
  uint64_t apply() const {
    const uint64_t old = peek();
    if (writes(old)) poke(result(old));
    return old;
  }
};

// Apart from abandon(), these are called only on a thread other than the main one.
class engine {
 public:
  virtual uint64_t atomic(const atomic_access& access) = 0;
  virtual void plain(const void* address, size_t size, bool write, site where) = 0;
  virtual void fence(int /*order*/) {}
  virtual void light_fence() {}
  virtual void barrier() {}

  // One turn of a loop that waits for another thread.
  virtual void pause() = 0;
  // The turn that follows is a call to the host, which yields or naps.
  virtual void yield() {}
  // The host's wait with no time limit, and its wake.
  virtual void sleep(const uint32_t* word, uint32_t expected) = 0;
  virtual void wake(const uint32_t* word) = 0;

  // Another thread may run here.
  virtual void step() {}
  // Makes all that came before any earlier call happen before all that follows this one.
  virtual void synchronize() {}
  // A block that was freed is in use again.
  virtual void recycled(const void* /*block*/, size_t /*size*/) {}
  // The host has mapped pages, with this `node` argument. The main thread calls it too.
  virtual void mapped(const void* /*pages*/, size_t /*size*/, int /*node*/) {}

  // Ends the run at once, leaving every thread where it is.
  [[noreturn]] virtual void abandon() = 0;

 protected:
  ~engine() = default;
};

// The run in progress. An engine sets `thread` whenever it switches.
struct run_state {
  engine* running = nullptr;
  int thread = main_thread;
  uint64_t steps = 0;  // Atomic accesses and turns of waiting.
  uint64_t step_limit = 0;
  char failure[8192] = {};  // Empty if there is none.
};
extern run_state the_run;

// Makes `running` the engine, and gives it a new process: an empty heap, the library's initial
// state, and a host whose abilities follow from the seed.
void begin_run(engine& running, uint64_t seed);
void end_run();

// Runs what the library asked to have run when the calling thread ends.
void end_thread();

// Turns crashes and endless loops inside a run into failures of that run.
void catch_signals();

}  // namespace grain::verify
