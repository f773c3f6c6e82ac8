// Small programs for the engines' own tests. Most are wrong on purpose.
#pragma once

#include <bitset>

namespace grain::verify {

// By the "interleave" scenario: bit i of an index says which thread took step i.
extern std::bitset<64> interleavings_seen;

}  // namespace grain::verify
