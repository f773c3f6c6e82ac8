// One call on a map, with its result, in a form that suits every kind of map.
//
// Keys are numbers from 0 up, and values are never 0. An update adds `value` to the old one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "tests/verify/history/interval.h"

namespace grain::verify {

// clang-format off
enum class verb {
  // May insert.
  insert, insert_or_assign, upsert, insert_bulk, transact,
  // Other changes.
  update, compare_exchange, erase, extract, pop_first, pop_last, update_range, erase_range,
  erase_bulk, clear,
  // Scans.
  scan, scan_reverse, scan_from, scan_reverse_from, for_each, for_each_reverse,
  // Other reads.
  find, contains, first, last, ceiling, floor, next, prev, empty, size, check,
};
// clang-format on
inline constexpr int verb_count = int(verb::check) + 1;

constexpr bool may_insert(verb what) { return what <= verb::transact; }
constexpr bool may_change(verb what) { return what <= verb::clear; }
constexpr bool is_bulk(verb what) {
  return what == verb::insert_bulk || what == verb::erase_bulk || what == verb::transact;
}
constexpr bool is_scan(verb what) { return what >= verb::scan && what <= verb::for_each_reverse; }

// As grain::status. A lookup that finds nothing, and a `false`, are not_found.
enum class outcome { ok, exists, not_found, mismatch, no_memory };

struct item {
  int key;
  uint64_t value;

  friend bool operator==(const item&, const item&) = default;
};

struct map_result {
  outcome status = outcome::ok;
  size_t count = 0;        // From size, and the items that a bulk call or erase_range affected.
  std::vector<item> seen;  // What was returned, or shown to the callback.

  friend bool operator==(const map_result&, const map_result&) = default;
};

struct map_operation : interval {
  int thread = 0;
  verb what = verb::find;
  int key = 0;  // The key, or the start of a range.
  int hi = 0;
  uint64_t value = 1;
  uint64_t expected = 0;
  size_t limit = SIZE_MAX;  // A scan's callback stops it at this many items, at least 1.
  // For bulk calls. A transaction reads these keys, and then moves to each the state of the next.
  std::vector<item> items;
  bool gives_up = false;    // The transaction returns false.
  bool may_starve = false;  // no_memory is a legal result.

  map_result result;
};

// What a map promises beyond linearizable calls on single keys.
struct map_promises {
  // Otherwise a scan need only report each key as it was at some moment of the scan.
  bool atomic_scans = true;
  bool ordered = true;  // Otherwise for_each follows no order.
  // Any change may need memory, and an update's callback may run again after a lost race.
  bool lock_free = false;
  bool updates_allocate = false;  // So may update and compare_exchange, but not erase.
};

std::string to_string(const map_operation& operation);

}  // namespace grain::verify
