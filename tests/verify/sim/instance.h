// The life of a scenario in one run, which is the same under every engine.
#pragma once

#include "tests/verify/sim/engine.h"
#include "tests/verify/sim/heap.h"
#include "tests/verify/sim/scenario.h"

namespace grain::verify {

// Both run on the main thread.

inline scenario& build(const scenario_entry& entry) {
  scenario& made = *entry.construct(heap::allocate(entry.size, 4096, false));
  end_thread();
  require(made.threads() >= 1 && made.threads() <= max_threads, "a scenario has 1 to 4 threads");
  return made;
}

inline void dismantle(scenario& finished) {
  finished.finish();
  finished.~scenario();
  end_thread();
  heap::require_no_leak();
}

// For an impatient machine: a waiter keeps the processor until it writes, a limited number of
// times.
class impatience {
 public:
  // Call at each turn of waiting. Returns whether the thread goes straight on.
  bool persists() { return spinning_ = the_machine.impatient && ++turns_ < max_turns; }
  void interrupt() { spinning_ = false; }
  [[nodiscard]] bool is_spinning() const { return spinning_; }

 private:
  static constexpr unsigned max_turns = 700;  // Past every stage of detail::backoff.

  unsigned turns_ = 0;
  bool spinning_ = false;
};

}  // namespace grain::verify
