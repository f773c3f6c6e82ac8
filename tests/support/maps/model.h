// The reference model: what each call on a map does, when it runs alone.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "tests/support/maps/operation.h"

namespace grain::test {

class map_model {
 public:
  // Empty. Keys are below `keys`.
  explicit map_model(int keys) : values_(size_t(keys), absent) {}

  [[nodiscard]] int keys() const { return int(values_.size()); }

  // Does the operation, and returns its right result.
  const map_result& run(const map_operation& operation);

  fit apply(const map_operation& operation);
  [[nodiscard]] size_t mark() const { return undo_log_.size(); }
  void undo(size_t mark);
  [[nodiscard]] uint64_t hash() const { return hash_; }

 private:
  static constexpr uint64_t absent = UINT64_MAX;

  [[nodiscard]] uint64_t value_or_zero(int key) const {
    return values_[key] == absent ? 0 : values_[key];
  }
  outcome run_verb(const map_operation& operation);
  outcome transact(const map_operation& operation);
  bool insert(int key, uint64_t value);
  bool erase(int key);
  bool look(int key);
  bool walk(int from, int to, int step, size_t limit);
  void set(int key, uint64_t value);
  void write(int key, uint64_t value);

  std::vector<uint64_t> values_;
  size_t size_ = 0;
  uint64_t hash_ = 0;
  std::vector<item> undo_log_;
  map_result result_;
};

}  // namespace grain::test
