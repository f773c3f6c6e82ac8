// The calls that the CA and LFCA maps and sets share.
#pragma once

#include <grain/trees/graphviz.h>
#include <grain/trees/tree_stats.h>

#include <string>

#include "collections.h"

namespace released {

// Takes what fill() leaves, and leaves only the key 3.
template <class Collection>
void use_adapting(Collection& all) {
  const grain::tree_stats shape = all.stats();
  EXPECT(shape.base_nodes == 1 && shape.route_depth == 0 && shape.splits == 0 && shape.joins == 0);

  std::string drawing;
  const auto sink = [&](const char* text, size_t size) { drawing.append(text, size); };
  EXPECT(grain::write_graphviz(all, sink) && drawing.starts_with("digraph"));
  const auto refuse = [](const char*, size_t) { return false; };
  const auto describe = [](const int& key, auto put) { put("#"), put(key); };
  EXPECT(!grain::write_graphviz(all, refuse, describe));

  EXPECT(is(all.pop_first(), 1) && is(all.pop_last(), 5) && all.size() == 1);
}

}  // namespace released
