// A map under test, with its types erased, so that the suite is compiled once for all of them.
//
// The suite names keys by their rank, from 0 to key_count - 1, in a table of awkward keys that
// std::set has sorted. A map joins the suite with one line; see subject_of.h.
#pragma once

#include <grain/lib/status.h>
#include <grain/trees/tree_stats.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tests/support/counting_allocator.h"

namespace grain::test {

inline constexpr int key_count = 4096;

using item = std::pair<int, int64_t>;
using items = std::vector<item>;
using visitor = std::function<bool(int key, int64_t value)>;
using value_change = std::function<int64_t(int64_t)>;
// The values of a transaction's keys, in the order named. An empty one is an absent key.
using named_values = std::vector<std::optional<int64_t>>;

enum class query { first, last, ceiling, floor, next, prev };

// An empty bound is the end of the key space. `lo` is empty only if `hi` is, for an ascending scan,
// and the other way round for a descending one.
struct span {
  std::optional<int> lo;
  std::optional<int> hi;
  bool descending = false;
};

class subject {
 public:
  virtual ~subject() = default;

  virtual status insert(int key, int64_t value) = 0;
  virtual status insert_or_assign(int key, int64_t value) = 0;
  virtual status upsert(int key, int64_t initial, const value_change& change) = 0;
  virtual status update(int key, const value_change& change) = 0;
  virtual status compare_exchange(int key, int64_t expected, int64_t desired) = 0;
  virtual status erase(int key) = 0;
  virtual std::optional<int64_t> extract(int key) = 0;
  virtual std::optional<int64_t> find(int key) = 0;
  virtual bool contains(int key) = 0;
  virtual status scan(const span& keys, const visitor& visit) = 0;
  virtual void clear() = 0;
  virtual size_t size() = 0;
  virtual bool empty() = 0;
  virtual bool check() = 0;

  // If abilities::ordered. Without it, scan() takes no bounds.
  virtual std::optional<item> neighbour(query kind, int key) = 0;

  // If abilities::atomic_scans.
  virtual std::optional<item> pop(bool last) = 0;
  virtual tree_stats stats() = 0;

  // If abilities::multi_key.
  virtual status update_range(int lo, int hi, const value_change& change) = 0;
  virtual status erase_range(int lo, int hi, size_t& count) = 0;
  virtual status insert_bulk(const items& all, size_t& count) = 0;
  virtual status erase_bulk(const std::vector<int>& keys, size_t& count) = 0;
  virtual status transact(const std::vector<int>& keys,
                          const std::function<bool(named_values&)>& change) = 0;

  items contents(const span& keys = {});
};

struct abilities {
  bool ordered = false;
  bool atomic_scans = false;
  bool multi_key = false;
  // An update's function holds no lock, and runs again if it loses a race.
  bool reruns = false;
  // Its values are mortals: see meddling.h.
  bool mortals = false;
  // Its policy forces splits and joins, so a test in which none happened has failed.
  bool restless = false;
};

struct subject_kind {
  std::string name;
  abilities can;
  std::function<std::unique_ptr<subject>(memory_account&)> make;
};

std::vector<subject_kind>& all_subjects();

// A fresh map on an account of its own. At the end it checks the invariants, and that the map gave
// back every byte and destroyed every object.
class trial {
 public:
  explicit trial(const subject_kind& kind);
  ~trial();

  // Checks that a restless map has both split and joined.
  void expect_adaptation() const;

  const abilities can;
  memory_account memory;
  subject& map() { return *map_; }

 private:
  int64_t objects_before_;
  std::unique_ptr<subject> map_;
};

// Runs `test` on a trial of each subject that has the ability, or of all of them.
void for_each_subject(const std::function<void(trial&)>& test, bool abilities::*needed = nullptr);

}  // namespace grain::test
