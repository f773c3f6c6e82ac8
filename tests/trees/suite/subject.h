// A map in the suite, which is compiled once for all of them.
//
// The suite names keys by their rank, from 0 to key_count - 1, in a table of awkward keys that
// std::set has sorted. A map joins the suite with one line; see enter.h.
#pragma once

#include <grain/lib/status.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tests/support/counting_allocator.h"
#include "tests/support/maps/subject.h"

namespace grain::test {

inline constexpr int key_count = 4096;

using key_value = std::pair<int, int64_t>;
using items = std::vector<key_value>;

// An empty bound is the end of the key space. `lo` is empty only if `hi` is, for an ascending scan,
// and the other way round for a descending one.
struct span {
  std::optional<int> lo;
  std::optional<int> hi;
  bool descending = false;
};

// The calls of a map_subject, spelt as a map spells them.
class subject {
 public:
  explicit subject(map_subject& map) : map_(map) {}

  status perform(map_operation& call);

  status insert(int key, int64_t value);
  status insert_or_assign(int key, int64_t value);
  status upsert(int key, int64_t initial, const value_change& change);
  status update(int key, const value_change& change);
  status compare_exchange(int key, int64_t expected, int64_t desired);
  status erase(int key);
  std::optional<int64_t> extract(int key);
  std::optional<int64_t> find(int key);
  bool contains(int key);
  status scan(const span& keys, const visitor& visit);
  items contents(const span& keys = {});
  void clear();
  size_t size();
  bool empty();
  bool check();

  // Each if it is among abilities::verbs.
  status erase_if(int key, int64_t expected);
  named_values find_many(const std::vector<int>& keys);

  // If abilities::ordered. Without it, scan() takes no bounds.
  std::optional<key_value> neighbour(verb what, int key);

  // If abilities::atomic_scans.
  std::optional<key_value> pop(bool last);
  map_shape stats() { return map_.shape(); }

  // If abilities::multi_key.
  status update_range(int lo, int hi, const value_change& change);
  status erase_range(int lo, int hi, size_t& count);
  status insert_bulk(const items& all, size_t& count);
  status erase_bulk(const std::vector<int>& keys, size_t& count);

  // If abilities::transacts.
  status transact(const std::vector<int>& keys, const std::function<bool(named_values&)>& change);

 private:
  status run(map_operation call, const map_callbacks* callbacks = nullptr);
  status counted(map_operation call, size_t& count);
  std::optional<key_value> found_by(verb what, int key);

  map_subject& map_;
};

map_operation call_of(verb what, int key = 0, int hi = 0, int64_t value = 0);

struct abilities {
  bool ordered = false;
  bool atomic_scans = false;
  bool multi_key = false;
  bool transacts = false;
  // An update's function holds no lock, and runs again if it loses a race.
  bool reruns = false;
  // Its values are mortals: see meddling.h.
  bool mortals = false;
  // Its policy forces splits and joins, so a test in which none happened has failed.
  bool restless = false;
  verb_set verbs = 0;
};

struct subject_kind {
  std::string name;
  abilities can;
  std::function<std::unique_ptr<map_subject>(surroundings&)> make;
};

std::vector<subject_kind>& all_subjects();

// A fresh map on an account of its own. At the end it checks the invariants, and that the map gave
// back every byte and destroyed every object.
class trial final : surroundings {
 public:
  explicit trial(const subject_kind& kind);
  ~trial();

  // Checks that a restless map has both split and joined.
  void expect_adaptation() const;

  const abilities can;
  memory_account memory;
  subject& map() { return calls_; }

 private:
  void* allocate(size_t size, size_t align) noexcept override;
  void deallocate(void* block, size_t size, size_t align) noexcept override;
  void delay() noexcept override;

  int64_t objects_before_;
  std::unique_ptr<map_subject> map_;
  subject calls_{*map_};
};

// Runs `test` on a trial of each subject that has the ability, or of all of them.
void for_each_subject(const std::function<void(trial&)>& test, bool abilities::*needed = nullptr);

}  // namespace grain::test
