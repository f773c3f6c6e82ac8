// Scans of a tree with persistent containers, which run after the bases are released.
#pragma once

#include <grain/trees/ca/base_range.h>

namespace grain::detail::ca {

// Returns false, having visited nothing, if the range has too many bases. The limit bounds the
// stack, and the cost of a scan that stops early. It also gives way to writers that have no memory
// to copy with, and so are waiting for such scans to end.
template <direction Way, class Tree, class From, class To, class Visit>
bool try_detached_scan(operation<Tree>& op, const From* from, const To* to, Visit& visit) noexcept {
  using versions = typename Tree::container::versions;
  constexpr size_t room = 256;
  auto& context = op.tree.context;
  if (context.starved_writers.load(relaxed) != 0) return false;
  persistent::reservation* keeper = context.scanned.claim(context.allocator());
  if (keeper == nullptr) return false;
  uintptr_t roots[room];
  size_t count = 0;
  for (pinned_range<Way, Tree> held(op, from);; held.extend()) {
    roots[count++] = held.last().base->items.root();
    if (!goes_on<Way>(op.tree, held.last(), to)) {
      // Writers see both once the pins are gone.
      context.detached_scans.fetch_add(1, relaxed);
      context.scanned.set(*keeper);
      break;
    }
    if (count == room) {
      Tree::container::cancel(context, *keeper);
      return false;
    }
  }
  op.at_rest([&] {
    for (size_t i = 0; i < count; ++i, from = nullptr) {
      if (roots[i] != 0 && !versions::template walk<Way>(context, roots[i], from, to, visit)) break;
    }
  });
  // Release: pairs with the acquire in detachable::is_shared(), for this scan's reads.
  context.detached_scans.fetch_sub(1, release);
  if (Tree::container::cancel(context, *keeper)) op.collect_afterwards();
  return true;
}

}  // namespace grain::detail::ca
