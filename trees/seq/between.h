// Finding the whole subtrees of a B+tree that lie between two keys.
#pragma once

#include <grain/trees/node/reader.h>

namespace grain::detail {

// Children `first` up to `last` of the branch at `level` of a path.
struct child_range {
  size_t level;
  size_t first;
  size_t last;
};

// Those of the highest branch in which `way` and the way to `to` have any between them, or none.
// Null is the end of the key space.
template <class Order, class Path, class To>
child_range children_between(const Order& order, const Path& way, const To* to) noexcept {
  for (size_t level = 0; level < way.depth; ++level) {
    const auto& parent = *way.nodes[level];
    const size_t first = way.indexes[level] + size_t{1};
    const size_t last =
        to != nullptr ? parent.child_for(order, *to, stable_reader<>{}) : parent.size() - 1;
    if (first < last) return {level, first, last};
  }
  return {};
}

}  // namespace grain::detail
