// Generates the keys of a key set.
#pragma once

#include <cstdint>
#include <utility>
#include <variant>
#include <vector>

#include "bench/workload/key_set.h"
#include "bench/workload/words.h"

namespace grain::bench {

// A tenant and an id.
using pair_key = std::pair<uint64_t, uint64_t>;

// Its alternatives are in the order of key_kind.
using key_list = std::variant<std::monostate, std::vector<uint64_t>, std::vector<pair_key>,
                              std::vector<double>, word_list>;

// `count` keys, sorted and distinct, and the same on every call. `integers` needs no list, and gets
// none. Throws `error` for the sets that are read from a file.
key_list generate_keys(key_set set, uint64_t count);

}  // namespace grain::bench
