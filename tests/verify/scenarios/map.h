// A scenario for any map: a few threads make a few random calls each, on a map of random shape, and
// the history must be linearizable.
//
//     add_map("my_map", kind_of<my_map<uint64_t, two_words, less, lent_allocator>>(), {...});
#pragma once

#include "tests/verify/maps/kind.h"
#include "tests/verify/sim/scenario.h"

namespace grain::verify {

// Adds NAME, and three more. In NAME_wide, changes to many keys meet scans. NAME_pair has two
// threads of one or two calls, and takes the bounded search. NAME_litmus is described below.
// A map that has find_many also gets NAME_lookups, in which lookups of every form meet changes.
bool add_map(const std::string& name, const map_kind& kind, plan quick);

// Adds one like NAME_lookups, with a plan of its own.
bool add_lookups(const std::string& name, const map_kind& kind, plan quick);

// Adds one, for a map of integers with the default nodes: it starts with a full leaf.
bool add_crowded_map(const std::string& name, const map_kind& kind, plan quick);

// Adds a scenario in which two threads each change a key and then read the other's, with no clock.
bool add_map_litmus(const std::string& name, const map_kind& kind);

}  // namespace grain::verify
