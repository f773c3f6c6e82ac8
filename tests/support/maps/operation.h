// One call on a map, with its result, in a form that suits every kind of map.
//
// Keys are numbers from 0 up. An update adds `value` to the old one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/maps/interval.h"

namespace grain::test {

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
  // Forms of those: see plain().
  insert_moved, assign_moved, emplace, erase_if, visit, find_many, estimate_count, reclaim,
};
// clang-format on
inline constexpr int plain_verb_count = int(verb::check) + 1;
inline constexpr int verb_count = int(verb::reclaim) + 1;

// The verb in whose place a random program may use this one.
constexpr verb plain(verb what) {
  constexpr verb of_form[verb_count - plain_verb_count] = {verb::insert, verb::insert_or_assign,
                                                           verb::insert, verb::erase,
                                                           verb::find,   verb::find,
                                                           verb::size,   verb::check};
  return int(what) < plain_verb_count ? what : of_form[int(what) - plain_verb_count];
}

constexpr bool may_insert(verb what) { return plain(what) <= verb::transact; }
constexpr bool may_change(verb what) { return plain(what) <= verb::clear; }
constexpr bool is_bulk(verb what) {
  return what == verb::insert_bulk || what == verb::erase_bulk || what == verb::transact;
}
constexpr bool is_scan(verb what) { return what >= verb::scan && what <= verb::for_each_reverse; }

// A bit for each verb.
using verb_set = uint64_t;
inline constexpr verb_set every_verb = (verb_set{1} << verb_count) - 1;
inline constexpr verb_set plain_verbs = (verb_set{1} << plain_verb_count) - 1;

constexpr verb_set set_of(std::initializer_list<verb> verbs) {
  verb_set set = 0;
  for (const verb what : verbs) set |= verb_set{1} << int(what);
  return set;
}

constexpr bool has(verb_set verbs, verb what) { return (verbs >> int(what) & 1) != 0; }

// `what`, or a form of it that is among `verbs`. Each has an equal share of the values of `pick`.
verb form_of(verb what, verb_set verbs, uint64_t pick);

// As grain::status. A lookup that finds nothing, and a `false`, are not_found.
enum class outcome { ok, exists, not_found, mismatch, no_memory };

struct item {
  int key;
  uint64_t value;

  friend bool operator==(const item&, const item&) = default;
};

struct map_result {
  outcome status = outcome::ok;
  // From size and find_many, the items that a bulk call or erase_range affected, and the values
  // that emplace made.
  size_t count = 0;
  // What was returned, or shown to the callback. find_many shows an index in place of a key.
  std::vector<item> seen;

  friend bool operator==(const map_result&, const map_result&) = default;
};

using visitor = std::function<bool(int key, int64_t value)>;
using value_change = std::function<int64_t(int64_t)>;
// The values of a transaction's keys, in the order named. An empty one is an absent key.
using named_values = std::vector<std::optional<int64_t>>;

// A test's own callbacks. A call that has them records nothing that they see, and has no model.
struct map_callbacks {
  visitor visit = nullptr;
  value_change change = nullptr;
  std::function<bool(named_values&)> transact = nullptr;
};

struct map_operation : interval {
  int thread = 0;
  verb what = verb::find;
  int key = 0;  // The key, or the start of a range.
  int hi = 0;
  uint64_t value = 1;
  uint64_t expected = 0;    // For compare_exchange and erase_if.
  size_t limit = SIZE_MAX;  // A scan's callback stops it at this many items, at least 1.
  // For bulk calls and find_many. A transaction reads these keys, and then moves to each the state
  // of the next. It records an absent key as 0, so no value that it meets may be 0.
  std::vector<item> items;
  bool gives_up = false;    // The transaction returns false.
  bool may_starve = false;  // no_memory is a legal result.
  const map_callbacks* callbacks = nullptr;

  map_result result;
};

std::string to_string(const map_operation& operation);

}  // namespace grain::test
