// What each call on a map does, when it runs alone.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "tests/verify/history/linearizable.h"
#include "tests/verify/history/map_operation.h"

namespace grain::verify {

class map_model {
 public:
  // Empty. Keys are below `keys`.
  explicit map_model(int keys) : values_(size_t(keys)) {}

  [[nodiscard]] int keys() const { return int(values_.size()); }

  // Does the operation, and returns its right result.
  const map_result& run(const map_operation& operation);

  fit apply(const map_operation& operation);
  [[nodiscard]] size_t mark() const { return undo_log_.size(); }
  void undo(size_t mark);
  [[nodiscard]] uint64_t hash() const { return hash_; }

 private:
  outcome run_verb(const map_operation& operation);
  outcome transact(const map_operation& operation);
  bool insert(int key, uint64_t value);
  bool erase(int key);
  bool look(int key);
  bool walk(int from, int to, int step, size_t limit);
  void set(int key, uint64_t value);
  void write(int key, uint64_t value);

  std::vector<uint64_t> values_;  // 0 is absent.
  size_t size_ = 0;
  uint64_t hash_ = 0;
  std::vector<item> undo_log_;
  map_result result_;
};

}  // namespace grain::verify
