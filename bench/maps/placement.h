// The placement on NUMA nodes that --placement names.
#pragma once

#include <grain/alloc/placed_allocator.h>

#include <string>

namespace grain::bench {

// local, follow, interleave or node:N. Throws `error`.
placed_allocator parse_placement(const std::string& name);

// What the next placed_map gets. Each map has a process of its own.
placed_allocator& chosen_placement();

template <class Map>
struct placed_map : Map {
  placed_map() : Map(chosen_placement()) {}
};

}  // namespace grain::bench
