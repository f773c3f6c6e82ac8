// A place on the way down a B+tree, for searches that go in steps, many at a time.
//
// Each step asks for the lines that the next will read, and for no others:
//
//     choose()   in a branch, finds the link to follow
//     follow()   loads it, and returns whether it leads to another branch
//     arrive()   in a leaf, returns the value or null
//
// A descent whose reader has become invalid is nowhere, and arrives at null.
//
// Leaves are loaded into every cache. Non-temporal loads would keep the branches cached under
// uniform keys, but a hot leaf would then never be.
#pragma once

#include <grain/trees/node/fat_node.h>
#include <grain/trees/node/sampling.h>

namespace grain::detail {

template <class Order, class Leaf, class Branch, class V>
struct btree_descent {
  [[nodiscard]] GRAIN_INLINE bool is_at_branch() const noexcept { return levels != 0; }

  template <class Probe, class Reader>
  GRAIN_INLINE void choose(const Order& order, const Probe& probe, Reader reader) noexcept {
    auto* parent = node<Branch>();
    place = parent->payload(parent->child_for(order, probe, reader));
    __builtin_prefetch(place);
  }

  template <class Reader>
  GRAIN_INLINE bool follow(Reader reader) noexcept {
    auto* to = static_cast<fat_header**>(place);
    fat_header* child = Reader::optimistic ? racy_value(to) : *to;
    if (!reader.valid()) [[unlikely]] {
      *this = {};
      return false;
    }
    place = child;
    --levels;
    // The levels above the last are small enough to stay in the cache.
    if (levels == 0) Leaf::prefetch_keys(child);
    if (levels == 1) Branch::prefetch_keys(child);
    return levels != 0;
  }

  template <class Probe, class Reader>
  GRAIN_INLINE V* arrive(const Order& order, const Probe& probe, Reader reader) const noexcept {
    if (place == nullptr) [[unlikely]] {
      return nullptr;
    }
    const node_position<V> at = node<Leaf>()->find(order, probe, reader);
    V* value = select<V>(at.found, at.payload, nullptr);
    __builtin_prefetch(select<const void>(at.found, at.payload, place));
    return value;
  }

  // In place of arrive(), for a change that is to come.
  GRAIN_INLINE void load_leaf() const noexcept { Leaf::prefetch(place); }

  // These two are for sample_count().

  [[nodiscard]] btree_descent child(size_t i) const noexcept {
    return {*node<Branch>()->payload(i), levels - 1};
  }

  template <class From, class To>
  [[nodiscard]] slot_span span(const Order& order, const From* from, const To* to) const noexcept {
    if (place == nullptr) return {};
    return is_at_branch() ? branch_span(order, *node<Branch>(), from, to)
                          : leaf_span(order, *node<Leaf>(), from, to);
  }

  template <class Node>
  [[nodiscard]] GRAIN_INLINE Node* node() const noexcept {
    return static_cast<Node*>(static_cast<fat_header*>(place));
  }

  void* place;  // A node's header or, after choose(), a link.
  size_t levels;
};

}  // namespace grain::detail
