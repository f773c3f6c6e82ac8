// Key spaces. Each turns the numbers below limit() into keys, keeping their order. spell() does the
// same as [], and also serves keys that are in no list, which it writes to the caller's buffer.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <type_traits>

#include "bench/workload/ycsb.h"

namespace grain::bench {

// A value holds its key's number in the low bits, so that any value read can be checked. The high
// bits count updates.
inline constexpr uint64_t update_step = uint64_t{1} << 40;

constexpr uint64_t number_in(uint64_t value) { return value % update_step; }

struct integer_keys {
  static constexpr bool serves_ycsb = true;

  uint64_t operator[](uint64_t number) const { return number; }
  uint64_t spell(uint64_t number, uint64_t& /*buffer*/) const { return number; }
  [[nodiscard]] uint64_t limit() const { return update_step; }
};

template <class Key>
class listed_keys {
 public:
  static constexpr bool serves_ycsb = std::is_same_v<Key, std::string>;

  // The list must be sorted and distinct, and outlive this. An empty list of strings stands for the
  // keys of all YCSB's records, which are too many to list.
  explicit listed_keys(std::span<const Key> list = {}) : list_(list) {}

  const Key& operator[](uint64_t number) const { return list_[number]; }

  const Key& spell(uint64_t number, Key& buffer) const {
    if constexpr (serves_ycsb) {
      if (list_.empty()) return spell_ycsb_key(number, buffer);
    }
    return list_[number];
  }

  [[nodiscard]] uint64_t limit() const { return list_.empty() ? update_step : list_.size(); }

 private:
  std::span<const Key> list_;
};

}  // namespace grain::bench
