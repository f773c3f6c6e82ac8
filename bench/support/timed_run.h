// Runs a loop on several pinned threads for a fixed time.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <vector>

namespace grain::bench {

// Tells the loops when to end. It has its cache lines to itself, so polling it is nearly free.
class alignas(128) stop_flag {
 public:
  [[nodiscard]] bool raised() const { return raised_.load(std::memory_order_relaxed); }
  void raise() { raised_.store(true, std::memory_order_relaxed); }

 private:
  std::atomic<bool> raised_{false};
};

struct timing {
  std::vector<uint64_t> operations;  // by thread
  double seconds = 0;                // from the common start until the last thread returned

  [[nodiscard]] uint64_t total() const;
  [[nodiscard]] double per_microsecond() const;
};

// Works until the flag is raised, and returns the number of operations done.
using thread_body = std::function<uint64_t(unsigned thread, const stop_flag& stop)>;

// Starts new threads, pins them, releases them together and raises the flag after `seconds`. An
// exception from a body stops the others and is thrown again here.
timing timed_run(unsigned threads, double seconds, const thread_body& body);

}  // namespace grain::bench
