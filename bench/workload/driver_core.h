// The part of the driver that is the same for every map, and so is compiled once.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "bench/support/error.h"
#include "bench/support/random.h"
#include "bench/support/timed_run.h"
#include "bench/workload/distribution.h"
#include "bench/workload/ledger.h"
#include "bench/workload/workload.h"
#include "bench/workload/ycsb.h"

namespace grain::bench {

struct abilities {
  bool erase = false;
  bool scan = false;
  bool update = false;
  bool add = false;
  bool scan_from = false;
  bool batches = false;

  [[nodiscard]] bool cover(const workload& load) const;
};

// Does operations until the flag is raised, but at least one, and returns how many.
using burst = std::function<uint64_t(const stop_flag& stop)>;

// Takes the place of one thread's single burst, to run many short ones.
using pacer = std::function<uint64_t(unsigned thread, const stop_flag& stop, const burst& work)>;

class driver_core {
 public:
  timing run(const workload& load, unsigned threads, double seconds, uint64_t seed,
             const pacer& pace = {});

  // Inserts the keys with these numbers. One thread is the caller, which takes them in order. More
  // are pinned as in a run, and each takes an equal stretch.
  void fill(const std::vector<uint64_t>& numbers, unsigned threads = 1);

  // Throws `error` if the map does not hold what its operations reported. Returns its size.
  uint64_t check();

 protected:
  // What one thread keeps from burst to burst.
  struct client {
    const workload& load;
    rng random;
    key_picker picker;
    ledger change{};
    // A random number of 53 bits chooses the operation. Inserts come first.
    uint64_t erases_from = 0;
    uint64_t scans_from = 0;
    uint64_t updates_from = 0;
    uint64_t nexts_from = 0;
    uint64_t bulks_from = 0;
    uint64_t transactions_from = 0;
    uint64_t finds_from = 0;
    std::vector<uint64_t> batch{};
    ledger batch_change{};
  };

  driver_core(abilities can, uint64_t key_limit);
  ~driver_core();

  [[noreturn]] static void fail(const char* cause);

  // Draws 1 to `most` numbers into `self.batch`.
  static void draw_batch(client& self, rng& random, uint64_t most, key_picker::purpose use);

  // Every number that may be in the map, in order.
  void for_each_candidate(const std::function<void(uint64_t)>& visit) const;

  ledger expected_;
  key_window window_;

 private:
  // Calls `body` with the thread set up as the map requires.
  virtual uint64_t attend(const std::function<uint64_t()>& body) = 0;
  virtual void fill_loop(std::span<const uint64_t> numbers, ledger& change) = 0;
  virtual uint64_t mix_loop(client& self, const stop_flag& stop) = 0;
  virtual uint64_t scan_loop(client& self, const stop_flag& stop) = 0;
  virtual uint64_t ycsb_loop(client& self, ycsb_client& source, const stop_flag& stop) = 0;
  virtual ledger read_contents() = 0;

  abilities can_;
  uint64_t key_limit_;
  uint64_t key_range_ = 0;
  ycsb_records records_;
};

}  // namespace grain::bench
