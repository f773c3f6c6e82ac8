// What the contention-friendly maps promise.
#pragma once

#include <grain/trees/concepts.h>

#include "tests/verify/maps/kind_of.h"

namespace grain::verify {

template <class Map>
concept locks_nodes = requires(Map& map, void (&fn)(typename Map::transaction&)) {
  map.transact({}, fn);
};

// `boxed` says that a tree or a skip list keeps its items outside the nodes.
template <class Map, verb_set Wanted = every_verb>
map_kind cf_kind_of(bool boxed = false) {
  map_kind kind = kind_of<Map, Wanted>({.atomic_scans = false,
                                        .ordered = ordered_map<Map>,
                                        .lock_free = !locks_nodes<Map>,
                                        .updates_allocate = boxed});
  kind.verbs &= ~(verb_set{1} << int(verb::clear));  // It is a scan that erases.
  return kind;
}

}  // namespace grain::verify
