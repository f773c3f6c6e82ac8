// Estimating how many items a range of a search tree has, from a few paths through it.
//
// A path's guess is the product of the fanouts along it, as in Knuth's estimate of a backtrack
// tree. The paths are spread evenly, and the two edges of the range are followed exactly.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/node/reader.h>

namespace grain::detail {

// The slots of a node that a range touches: `first` up to but not including `last`.
struct slot_span {
  size_t first;
  size_t last;
};

// `node` has is_at_branch(), child(i) and span(order, from, to), where null is no bound. It follows
// about `paths` paths, and some more along each edge.
template <class Order, class Node, class From, class To>
size_t sample_count(const Order& order, Node node, const From* from, const To* to,
                    size_t paths) noexcept {
  auto [first, last] = node.span(order, from, to);
  if (last <= first) return 0;
  if (!node.is_at_branch()) return last - first;
  const auto below = [&](size_t i, const From* lo, const To* hi, size_t share) {
    return sample_count(order, node.child(i), lo, hi, max_of(share, 1));
  };
  if (last - first == 1) return below(first, from, to, paths);

  // With few children between them, the edges may have most of the items.
  const size_t edge_share = last - first <= 3 ? paths : paths / 2;
  size_t count = 0;
  if (from != nullptr) count += below(first++, from, nullptr, edge_share);
  if (to != nullptr) count += below(--last, nullptr, to, edge_share);
  const size_t whole = last - first;
  const size_t taken = min_of(whole, paths);
  size_t sampled = 0;
  for (size_t n = 0; n < taken; ++n) {
    sampled += below(first + (2 * n + 1) * whole / (2 * taken), nullptr, nullptr, paths / taken);
  }
  return count + (taken == 0 ? 0 : sampled / taken * whole + sampled % taken * whole / taken);
}

// The span of a B+tree's leaf or branch. Both bounds are included.
template <class Order, class Leaf, class From, class To>
slot_span leaf_span(const Order& order, const Leaf& node, const From* from, const To* to) noexcept {
  const stable_reader<> reader;
  const size_t size = node.size();
  return {from != nullptr ? node.template rank<false, 0>(order, *from, size, reader) : 0,
          to != nullptr ? node.template rank<true, 0>(order, *to, size, reader) : size};
}

template <class Order, class Branch, class From, class To>
slot_span branch_span(const Order& order, const Branch& node, const From* from,
                      const To* to) noexcept {
  const stable_reader<> reader;
  return {from != nullptr ? node.child_for(order, *from, reader) : 0,
          to != nullptr ? node.child_for(order, *to, reader) + 1 : node.size()};
}

}  // namespace grain::detail
