// The sets of keys that a workload can run on: their names, types and sizes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace grain::bench {

enum class key_set {
  integers,  // the keys' own numbers
  hash,
  big,
  pair,
  doubles,
  words,
  ycsb,
  urls,
  generated,  // made-up words, for --strings
  file,       // the lines of --key-file
};

// Each takes another instantiation of a map. All but `number` are kept in a list.
enum class key_kind { number, integer, pair, floating, string };
inline constexpr size_t key_kind_count = 5;

// Where Debian's wamerican-huge puts the keys of `words`.
inline constexpr const char* dictionary_path = "/usr/share/dict/american-english-huge";

// Takes the names from `integers` to `urls`. Throws `error`.
key_set parse_key_set(std::string_view name);

std::string to_string(key_set set);
std::string to_string(key_kind kind);

key_kind kind_of(key_set set);

// The number of keys, or 0 if a workload or a file decides.
uint64_t size_of(key_set set);

}  // namespace grain::bench
