#include "bench/workload/key_set.h"

#include "bench/support/error.h"

namespace grain::bench {
namespace {

struct definition {
  std::string_view name;
  key_kind kind;
  uint64_t size;
};

// In the order of key_set.
constexpr definition definitions[] = {
    {"integers", key_kind::number, 0},         {"hash", key_kind::integer, 1'000'000},
    {"big", key_kind::integer, 10'000'000},    {"pair", key_kind::pair, 1'000'000},
    {"double", key_kind::floating, 1'000'000}, {"words", key_kind::string, 0},
    {"ycsb", key_kind::string, 1'000'000},     {"urls", key_kind::string, 1'000'000},
    {"generated", key_kind::string, 0},        {"file", key_kind::string, 0},
};

const definition& definition_of(key_set set) { return definitions[static_cast<size_t>(set)]; }

}  // namespace

key_set parse_key_set(std::string_view name) {
  for (size_t i = 0; i <= static_cast<size_t>(key_set::urls); ++i) {
    if (name == definitions[i].name) return static_cast<key_set>(i);
  }
  throw error("key set '" + std::string(name) +
              "' is none of integers, hash, big, pair, double, words, ycsb and urls");
}

std::string to_string(key_set set) { return std::string(definition_of(set).name); }

std::string to_string(key_kind kind) {
  constexpr const char* names[key_kind_count] = {"integer", "integer", "pair", "double", "string"};
  return names[static_cast<size_t>(kind)];
}

key_kind kind_of(key_set set) { return definition_of(set).kind; }

uint64_t size_of(key_set set) { return definition_of(set).size; }

}  // namespace grain::bench
