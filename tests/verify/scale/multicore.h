// A simulated machine with up to 64 cores, which counts what they share.
//
// Each thread has a core and a clock, and the one that is furthest behind runs. An access costs one
// tick, a read-modify-write 10 more, and a cache line that the core lacks 60 more. A write takes
// the line from all other cores. Caches are infinite, and nothing else costs time.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "tests/verify/sim/address_map.h"
#include "tests/verify/sim/engine.h"

namespace grain::verify {

struct sharing_counts {
  uint64_t operations = 0;
  uint64_t retried = 0;        // Operations that waited, lost a compare-exchange or read again.
  uint64_t shared_writes = 0;  // Writes that took a line from another core.
  // The line that most of those went to.
  uint64_t busiest_writes = 0;
  int busiest_writers = 0;
  site busiest_site = nullptr;
};

class multicore final : public engine {
 public:
  static constexpr int max_cores = 64;

  // Runs `body` as the main thread of a new process. Throws std::runtime_error if the run fails.
  void simulate(const std::function<void()>& body);

  // Each of `threads` new threads calls operate() over and over, for so many ticks.
  sharing_counts run(int threads, uint64_t ticks, const std::function<void()>& operate);

  // The operation under way had to try again.
  static void note_retry() noexcept;

  uint64_t atomic(const atomic_access& access) override;
  void plain(const void* address, size_t size, bool write, site where) override;
  void pause() override;
  void sleep(const uint32_t* /*word*/, uint32_t /*expected*/) override { pause(); }
  void wake(const uint32_t* /*word*/) override {}
  [[noreturn]] void abandon() override;

 private:
  struct line {
    uint64_t holders;  // A bit for each core.
    uint64_t writers;
    uint64_t shared_writes;
    site last_writer;
  };
  struct turn {
    uint64_t time;
    int thread;

    bool operator<(const turn& other) const { return time > other.time; }
  };

  void touch(uintptr_t number, bool write, site where);
  void keep_pace();
  void run_next();

  address_map<line> lines_;
  std::vector<turn> waiting_;  // A heap, with the earliest first.
  uint64_t now_ = 0;           // The running thread's clock.
  sharing_counts counts_;
};

}  // namespace grain::verify
