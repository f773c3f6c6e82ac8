// The ways in which a map can do each job. ca_map and the yardstick are compiled apart, each with
// its own flags, and are called through here once for a batch, a load or a walk.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace grain::bench {

// A checksum of a batch's answers, which may come in any order.
struct batch_sum {
  void add(size_t index, uint64_t value) {
    ++found;
    sum += (index + 1) * value;
  }

  // The value must have at least eight bytes.
  void add(size_t index, const std::string& value) {
    uint64_t tail = 0;
    std::memcpy(&tail, value.data() + value.size() - sizeof tail, sizeof tail);
    add(index, tail + value.size());
  }

  bool operator==(const batch_sum&) const = default;

  uint64_t found = 0;
  uint64_t sum = 0;
};

// A checksum of items and their order. It only adds, so that it does not hide a walk's own cost.
struct walk_sum {
  void add(uint64_t key, uint64_t value) {
    sum += key + value;
    sum_of_sums += sum;
  }

  bool operator==(const walk_sum&) const = default;

  uint64_t sum = 0;
  uint64_t sum_of_sums = 0;
};

template <class Key, class Value = uint64_t>
using item_list = std::vector<std::pair<Key, Value>>;
using integer_items = item_list<uint64_t>;

// A finder or a walker keeps its map alive. A loader makes a new map, and returns its walker.
template <class Key>
using finder = std::function<batch_sum(std::span<const Key>)>;
using walker = std::function<walk_sum()>;
using loader = std::function<walker(const integer_items&)>;

template <class Fn>
struct way {
  std::string call;
  Fn run;
};

template <class Fn>
using ways = std::vector<way<Fn>>;

// A function that takes items inserts them, in their order, into one map that its ways share.
struct contender {
  ways<loader> (*single_inserts)();
  ways<loader> (*bulk_inserts)();
  ways<walker> (*walks)(const integer_items&);
  ways<finder<uint64_t>> (*integer_lookups)(const integer_items&);
  ways<finder<std::string>> (*string_key_lookups)(const item_list<std::string>&);
  ways<finder<uint64_t>> (*string_value_lookups)(const item_list<uint64_t, std::string>&);
};

extern const contender ca_map_contender;
extern const contender yardstick_contender;

}  // namespace grain::bench
