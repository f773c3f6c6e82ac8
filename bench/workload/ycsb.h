// The requests of YCSB's core workloads. Records are numbered in the order of their insertion, and
// a record's key is a hash of its number.
#pragma once

#include <atomic>
#include <cstdint>
#include <string>
#include <vector>

#include "bench/support/random.h"
#include "bench/workload/distribution.h"
#include "bench/workload/workload.h"

namespace grain::bench {

// A bijection on the numbers that a value has room for.
uint64_t ycsb_key(uint64_t record);

// Writes a key as YCSB does: "user" and the 19 digits of a 63-bit hash, with any leading zeros. The
// strings sort as the keys do. Returns `text`.
const std::string& spell_ycsb_key(uint64_t key, std::string& text);

// The keys of the records below `count`, in the records' order.
std::vector<uint64_t> ycsb_keys(uint64_t count);

// Which records exist. New numbers are dealt to a run's threads in turn, so that inserts share no
// counter.
class ycsb_records {
 public:
  void begin_run(uint64_t loaded, unsigned threads);

  // Above the number of every record.
  [[nodiscard]] uint64_t end() const;

 private:
  friend class ycsb_client;

  struct alignas(128) tally {
    std::atomic<uint64_t> inserted{0};
  };

  uint64_t first_new_ = 0;
  std::vector<tally> threads_;
};

struct ycsb_request {
  enum { read, update, insert, scan, read_modify_write } kind;
  unsigned length;  // of a scan, in records
  uint64_t key;
};

// One thread's source of requests. All but an insert name a record that is in the map.
class ycsb_client {
 public:
  ycsb_client(const workload& load, ycsb_records& records, unsigned thread);

  ycsb_request next(rng& random);

  // Call when an insert has returned, so that reads may choose its record.
  void acknowledge();

 private:
  uint64_t popular(rng& random) const;
  uint64_t recent(rng& random) const;

  ycsb_mix mix_;
  uint64_t loaded_;
  zipfian ranks_;
  ycsb_records& records_;
  unsigned thread_;
  uint64_t inserted_ = 0;
};

}  // namespace grain::bench
