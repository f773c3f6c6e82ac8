// What a run does: a mix of operations over a range of keys.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bench/workload/key_set.h"

namespace grain::bench {

// Percentages that add up to 100.
struct mix {
  double insert = 0;
  double erase = 0;
  double find = 0;
  double scan = 0;
  double update = 0;
  uint64_t scan_width = 0;  // a range covers from 1 to this many keys, present or not
  uint64_t update_width = 0;
  double next = 0;  // scans that go from a key until they have seen `next_items`
  uint64_t next_items = 0;
  double bulk = 0;  // inserts and erases, in equal parts, of 1 to `bulk_keys` keys at once
  uint64_t bulk_keys = 0;
  double transact = 0;  // updates of 1 to `transact_keys` keys at once
  uint64_t transact_keys = 0;

  [[nodiscard]] bool has_batches() const { return bulk + transact != 0; }

  bool operator==(const mix&) const = default;
};

// Reads the papers' notation, as in "w:20 r:55 q:20-1000 u:5-100": w is inserts and erases in equal
// parts, r lookups, q scans and u range updates. i and e are inserts and erases alone, and
// n:5-100 is scans of the next 100 items. b:5-100 is bulk inserts and erases of up to 100 keys, and
// t:5-8 transactions on up to 8. Throws `error`.
mix parse_mix(std::string_view notation);
std::string to_string(const mix& operations);

// Percentages of YCSB's operations, which add up to 100.
struct ycsb_mix {
  unsigned read = 0;
  unsigned update = 0;
  unsigned insert = 0;
  unsigned scan = 0;
  unsigned read_modify_write = 0;
  bool latest = false;  // The newest records are the popular ones.
};

enum class distribution { uniform, zipfian, ascending, partitioned };

distribution parse_distribution(std::string_view name);
std::string to_string(distribution order);

struct workload {
  std::string name;
  mix operations;
  uint64_t keys = 1'000'000;  // the key range; a map starts with half of it
  key_set set = key_set::integers;
  distribution order = distribution::uniform;
  double skew = 0.99;  // the Zipfian exponent
  // So many of the threads only scan, each time exactly `scanner_width` keys.
  unsigned scanners = 0;
  uint64_t scanner_width = 0;
  // It takes the place of `operations`, and `keys` is then the number of records at the start.
  std::optional<ycsb_mix> ycsb{};
  std::string placement{};  // on NUMA nodes, for the maps that take one; empty leaves their default

  // Whether a map keeps its size.
  [[nodiscard]] bool steady() const;
};

std::string describe_mix(const workload& load);
std::string describe_distribution(const workload& load);

// A to H, then R (lookups alone) and S (string keys).
const std::vector<workload>& standard_workloads();

// ycsb-a to ycsb-f.
const std::vector<workload>& ycsb_workloads();

// Those that change many keys at once: range-10, range-1000, range-100000, bulk and transact.
const std::vector<workload>& multi_key_workloads();

// One of those by its name, N (scans of 100 items), or a mix in the notation. Throws `error`.
workload parse_workload(std::string_view text);

}  // namespace grain::bench
