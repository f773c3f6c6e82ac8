// Tables of awkward keys, and values that stand for numbers.
#pragma once

#include <grain/trees/bytes.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "tests/trees/suite/subject.h"

namespace grain::test {

// Short and long, with NULs and high bytes, and with many ties in the prefixes.
inline std::string awkward_string(std::mt19937_64& random) {
  static const std::string stems[] = {
      "", "", std::string(7, '\0'), "prefix8!", "twelve bytes", std::string(30, 'z')};
  std::string text = stems[random() % std::size(stems)];
  for (auto n = random() % 7; n != 0; --n) text += "\0\1a\x7f\x80\xff"[random() % 6];
  return text;
}

// The first few are the type's extremes.
template <class K>
K awkward_key(size_t n, std::mt19937_64& random) {
  using limits = std::numeric_limits<K>;
  if constexpr (std::is_floating_point_v<K>) {
    const K special[] = {-limits::infinity(), limits::infinity(),   limits::lowest(),
                         limits::max(),       limits::denorm_min(), K{0},
                         limits::quiet_NaN()};
    if (n < std::size(special)) return special[n];
    return std::ldexp(static_cast<K>(static_cast<int16_t>(random())),
                      static_cast<int>(n % 80) - 40);
  } else if constexpr (std::is_integral_v<K>) {
    const K special[] = {limits::min(), limits::max(),     0,
                         K(-1),         limits::max() / 2, limits::max() / 2 + 1};
    if (n < std::size(special)) return special[n];
    return static_cast<K>(static_cast<int64_t>(random()) >> (n % 64));
  } else if constexpr (std::is_same_v<K, std::string>) {
    return n == 0 ? "" : awkward_string(random);
  } else if constexpr (std::is_same_v<K, bytes>) {
    return *bytes::copy_of(awkward_key<std::string>(n, random));
  } else {
    return K(awkward_key<int64_t>(n, random));
  }
}

// Compare, with the place that the manual gives NaN.
template <class K, class Compare>
struct total_order {
  bool operator()(const K& a, const K& b) const {
    if constexpr (std::is_floating_point_v<K>) {
      if (std::isnan(a) || std::isnan(b)) return Compare{}(K(std::isnan(a)), K(std::isnan(b)));
    }
    return Compare{}(a, b);
  }
};

template <class K, class Compare>
class key_table {
  using order = total_order<K, Compare>;

 public:
  key_table() {
    std::mt19937_64 random(1);
    std::set<K, order> sorted;
    for (size_t n = 0; sorted.size() < key_count; ++n) sorted.insert(awkward_key<K>(n, random));
    keys_ = std::vector<K>(sorted.begin(), sorted.end());
  }

  const K& operator[](int rank) const { return keys_.at(static_cast<size_t>(rank)); }

  // -1 for a key that is not in the table.
  [[nodiscard]] int rank_of(const K& key) const {
    const auto at = std::lower_bound(keys_.begin(), keys_.end(), key, order{});
    return at != keys_.end() && !order{}(key, *at) ? static_cast<int>(at - keys_.begin()) : -1;
  }

 private:
  std::vector<K> keys_;
};

template <class V>
V value_for(int64_t number) {
  if constexpr (std::is_same_v<V, std::string>) {
    return std::to_string(number) + std::string(number % 2 == 0 ? 0 : 20, ' ');
  } else {
    return V(number);
  }
}

template <class V>
int64_t number_in(const V& value) {
  if constexpr (std::is_same_v<V, std::string>) {
    return std::stoll(value);
  } else if constexpr (std::is_arithmetic_v<V>) {
    return static_cast<int64_t>(value);
  } else {
    return value.number();
  }
}

}  // namespace grain::test
