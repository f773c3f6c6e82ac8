// Orders for which a search by bytes would give wrong answers.
#pragma once

#include <rocksdb/comparator.h>

#include <algorithm>
#include <cctype>
#include <cstdint>
#include <cstring>
#include <string>

namespace grain::test {

class plain_comparator : public rocksdb::Comparator {
 public:
  using Comparator::Comparator;
  void FindShortestSeparator(std::string* /*start*/,
                             const rocksdb::Slice& /*limit*/) const override {}
  void FindShortSuccessor(std::string* /*key*/) const override {}
};

// Keys with different bytes can be equal. It has the name of the default, which proves nothing.
struct ignoring_case final : plain_comparator {
  [[nodiscard]] const char* Name() const override { return rocksdb::BytewiseComparator()->Name(); }

  [[nodiscard]] int Compare(const rocksdb::Slice& a, const rocksdb::Slice& b) const override {
    const size_t common = std::min(a.size(), b.size());
    for (size_t i = a.difference_offset(b); i < common; ++i) {
      const int difference = std::tolower(static_cast<unsigned char>(a[i])) -
                             std::tolower(static_cast<unsigned char>(b[i]));
      if (difference != 0) return difference;
    }
    return int{a.size() > b.size()} - int{a.size() < b.size()};
  }
};

// Each key ends with a timestamp, and the latest comes first.
struct with_timestamps final : plain_comparator {
  with_timestamps() : plain_comparator(sizeof(uint64_t)) {}

  static std::string encode(uint64_t time) {
    return {reinterpret_cast<const char*>(&time), sizeof(time)};
  }

  [[nodiscard]] const char* Name() const override { return "with_timestamps"; }

  [[nodiscard]] int Compare(const rocksdb::Slice& a, const rocksdb::Slice& b) const override {
    const int order = CompareWithoutTimestamp(a, true, b, true);
    return order != 0 ? order : CompareTimestamp(b, a);
  }

  using Comparator::CompareWithoutTimestamp;
  [[nodiscard]] int CompareWithoutTimestamp(const rocksdb::Slice& a, bool a_has_time,
                                            const rocksdb::Slice& b,
                                            bool b_has_time) const override {
    return bare(a, a_has_time).compare(bare(b, b_has_time));
  }

  [[nodiscard]] int CompareTimestamp(const rocksdb::Slice& a,
                                     const rocksdb::Slice& b) const override {
    return int{time_of(a) > time_of(b)} - int{time_of(a) < time_of(b)};
  }

 private:
  static rocksdb::Slice bare(rocksdb::Slice key, bool has_time) {
    if (has_time) key.remove_suffix(sizeof(uint64_t));
    return key;
  }

  static uint64_t time_of(const rocksdb::Slice& key) {
    uint64_t time = 0;
    std::memcpy(&time, key.data() + key.size() - sizeof(time), sizeof(time));
    return time;
  }
};

}  // namespace grain::test
