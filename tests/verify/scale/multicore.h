// A simulated machine with up to 256 cores on several nodes, which counts what they share.
//
// Each thread has a core and a clock, and the one that is furthest behind runs. An access costs one
// tick, a read-modify-write 10 more, a local miss 60 more and a remote one 120: see caches.h. An
// atomic access that misses also waits for the atomic writes that are ahead of it on its line. A
// turn of spinning costs 30 ticks and a yield 600. Nothing else costs time, and nothing prefetches.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "tests/verify/scale/caches.h"
#include "tests/verify/sim/address_map.h"
#include "tests/verify/sim/engine.h"

namespace grain::verify {

// What one place in the code caused.
struct site_counts {
  site where = nullptr;
  uint64_t misses = 0;
  uint64_t remote_misses = 0;
  uint64_t ticks = 0;  // Those of its misses, and of the waiting that followed its atomic accesses.
};

struct sharing_counts {
  uint64_t ticks = 0;  // Of all threads together.
  uint64_t operations = 0;
  uint64_t retried = 0;  // Operations that waited, lost a compare-exchange or read again.
  uint64_t misses = 0;
  uint64_t remote_misses = 0;
  std::vector<uint64_t> served;  // The misses, by their home.
  uint64_t shared_writes = 0;    // Writes that took a line from another core.
  // The line that most of those went to.
  uint64_t busiest_writes = 0;
  size_t busiest_writers = 0;
  site busiest_site = nullptr;
  std::vector<site_counts> sites;  // The costliest first.
};

// A run ends at whichever comes first.
struct run_length {
  uint64_t ticks = UINT64_MAX;       // Of each thread.
  uint64_t operations = UINT64_MAX;  // Of all together.
};

class multicore final : public engine {
 public:
  multicore(unsigned nodes, unsigned cores_per_node)
      : nodes_(nodes), cores_per_node_(cores_per_node) {}

  // Runs `body` as the main thread of a new process. Throws std::runtime_error if the run fails.
  void simulate(const std::function<void()>& body);

  // Each of `threads` new threads calls operate(its number) over and over. Thread n runs on node
  // n % nodes.
  sharing_counts run(unsigned threads, run_length length,
                     const std::function<void(unsigned)>& operate);

  // The operation under way had to try again.
  static void note_retry() noexcept;

  uint64_t atomic(const atomic_access& access) override;
  void plain(const void* address, size_t size, bool write, site where) override;
  void pause() override;
  void yield() override;
  void sleep(const uint32_t* word, uint32_t expected) override;
  void wake(const uint32_t* /*word*/) override {}
  void mapped(const void* pages, size_t size, int node) override;
  [[noreturn]] void abandon() override;

 private:
  struct shared_line {
    core_set writers;
    uint64_t writes = 0;
    site last_writer = nullptr;
  };
  struct turn {
    uint64_t time;
    int thread;

    bool operator<(const turn& other) const { return time > other.time; }
  };

  void count_miss(uintptr_t number, bool write, site where, uint64_t waited);
  site_counts& counts_of(site where);
  void wait(uint64_t ticks);
  void sum_up();
  void keep_pace();
  void run_next();

  unsigned nodes_;
  unsigned cores_per_node_;
  caches caches_;
  address_map<shared_line> shared_lines_;
  address_map<site_counts> sites_;
  std::vector<turn> waiting_;  // A heap, with the earliest first.
  uint64_t now_ = 0;           // The running thread's clock.
  uint64_t latest_ = 0;        // When the last thread ended.
  sharing_counts counts_;
};

}  // namespace grain::verify
