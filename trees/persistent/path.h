// Finding the way through a persistent tree, whatever its branches and leaves are.
//
// A branch has size() children, payload(i), and key(i) for the lower bound of each but the first.
#pragma once

#include <grain/trees/container.h>
#include <grain/trees/persistent/node.h>

namespace grain::detail::persistent {

// A leaf, the branches above it from the root down, and the child taken in each.
template <class Order, class Branch, class Leaf, size_t MaxHeight>
struct path {
  using K = typename Order::key_type;

  // The leaf that covers `probe`, for those who need no path.
  template <class Probe, class Isa>
  static GRAIN_INLINE Leaf* leaf_for(const Order& order, link to, const Probe& probe,
                                     Isa) noexcept {
    while (!is_leaf(to)) {
      Branch* node = as<Branch>(to);
      Branch::template prefetch<Isa>(node);
      to = *node->payload(node->child_for(order, probe, stable_reader<Isa>{}));
    }
    Leaf::template prefetch<Isa>(as<Leaf>(to));
    return as<Leaf>(to);
  }

  // Goes to the leaf that covers `probe` or, without `At`, the keys just below it. With no probe it
  // goes to the leaf in which a walk in direction `Way` starts.
  template <direction Way = direction::ascending, bool At = true, class Probe,
            class Isa = scalar_isa>
  GRAIN_INLINE void seek(const Order& order, link root, const Probe* probe, Isa = {}) noexcept {
    descend<Isa>(0, root, [&](Branch& node) GRAIN_INLINE_LAMBDA {
      return probe != nullptr ? node.template child_for<At>(order, *probe, stable_reader<Isa>{})
                              : first<Way>(node);
    });
  }

  // Goes to the next leaf. False, and no move, at the end.
  template <direction Way>
  GRAIN_INLINE bool step() noexcept {
    for (size_t level = depth; level-- != 0;) {
      const size_t i = indexes[level] + stride<Way>;
      if (i >= nodes[level]->size()) continue;
      indexes[level] = static_cast<uint16_t>(i);
      link to = *nodes[level]->payload(i);
      if (is_leaf(to)) [[likely]] {
        depth = level + 1;
        leaf = as<Leaf>(to);
      } else {
        descend(level + 1, to, [](Branch& node) { return first<Way>(node); });
      }
      return true;
    }
    return false;
  }

  // Starts loading the sibling that is `distance` steps on, if there is one.
  template <direction Way>
  GRAIN_INLINE void look_ahead(size_t distance) const noexcept {
    if (depth == 0) return;
    const size_t i = index() + distance * stride<Way>;
    if (i >= parent().size()) return;
    if constexpr (requires { Leaf::prefetch_items(leaf); }) {
      Leaf::prefetch_items(as<Leaf>(*parent().payload(i)));
    } else {
      Leaf::prefetch(as<Leaf>(*parent().payload(i)));
    }
  }

  // The leaf covers the keys from lower() up to but not including upper(). Null is no bound.

  [[nodiscard]] const K* lower() const noexcept {
    for (size_t level = depth; level-- != 0;) {
      if (indexes[level] != 0) return nodes[level]->key(indexes[level]);
    }
    return nullptr;
  }

  [[nodiscard]] const K* upper() const noexcept {
    for (size_t level = depth; level-- != 0;) {
      const size_t i = indexes[level] + size_t{1};
      if (i != nodes[level]->size()) return nodes[level]->key(i);
    }
    return nullptr;
  }

  [[nodiscard]] Branch& parent() const noexcept { return *nodes[depth - 1]; }
  // The child taken in the last of the first `levels` branches.
  [[nodiscard]] size_t index(size_t levels) const noexcept {
    return levels == 0 ? 0 : indexes[levels - 1];
  }
  [[nodiscard]] size_t index() const noexcept { return index(depth); }

  // Goes down from `to`, which is under `level` branches, into child choose(branch) of each.
  template <class Isa = scalar_isa, class Choose>
  GRAIN_INLINE void descend(size_t level, link to, Choose choose) noexcept {
    for (; !is_leaf(to); ++level) {
      Branch* node = as<Branch>(to);
      Branch::template prefetch<Isa>(node);
      const size_t i = choose(*node);
      nodes[level] = node;
      indexes[level] = static_cast<uint16_t>(i);
      to = *node->payload(i);
    }
    depth = level;
    leaf = as<Leaf>(to);
    Leaf::template prefetch<Isa>(leaf);
  }

  Leaf* leaf;
  size_t depth;
  uint16_t indexes[MaxHeight];
  Branch* nodes[MaxHeight];

 private:
  template <direction Way>
  static constexpr size_t stride = Way == direction::ascending ? 1 : SIZE_MAX;

  template <direction Way>
  static GRAIN_INLINE size_t first(const Branch& node) noexcept {
    return Way == direction::ascending ? 0 : node.size() - 1;
  }
};

// What can be told of a tree without knowing what its leaves hold.
template <class Order, class Branch, class Leaf, size_t MaxHeight>
struct tree_shape {
  using K = typename Order::key_type;
  using branch = Branch;
  using leaf = Leaf;
  using path = persistent::path<Order, Branch, Leaf, MaxHeight>;

  static constexpr size_t max_height = MaxHeight;
  // No edit replaces more nodes.
  static constexpr size_t most_replaced = 3 * MaxHeight + 3;

  static GRAIN_INLINE node_header& header_of(link to) noexcept {
    if (is_leaf(to)) return *as<Leaf>(to);
    return *as<Branch>(to);
  }
  static GRAIN_INLINE size_t size(link to) noexcept {
    return is_leaf(to) ? as<Leaf>(to)->size() : static_cast<size_t>(as<Branch>(to)->total);
  }
  static GRAIN_INLINE size_t height(link to) noexcept {
    return is_leaf(to) ? 0 : static_cast<size_t>(as<Branch>(to)->height);
  }

  // The size of all that comes before the leaf at the end of `way`.
  static size_t size_before(const path& way) noexcept {
    size_t total = 0;
    for (size_t level = 0; level < way.depth; ++level) {
      for (size_t i = 0; i < way.indexes[level]; ++i) total += size(*way.nodes[level]->payload(i));
    }
    return total;
  }

  // Calls visit(link) for each node, after its children.
  template <class Visit>
  static void for_each_node(link to, const Visit& visit) noexcept {
    for (size_t i = 0; !is_leaf(to) && i < as<Branch>(to)->size(); ++i) {
      for_each_node(*as<Branch>(to)->payload(i), visit);
    }
    visit(to);
  }

  // Whether the branches are sound, and check_leaf(leaf, low, high) holds for each leaf and its
  // bounds. The keys must be from `low` up to but not including `high`; null is no bound.
  template <class CheckLeaf>
  static bool check_branches(const Order& order, link to, const K* low, const K* high,
                             const CheckLeaf& check_leaf) noexcept {
    if (is_leaf(to)) return check_leaf(*as<Leaf>(to), low, high);
    Branch& node = *as<Branch>(to);
    size_t total = 0;
    size_t tallest = 0;
    for (size_t i = 0; i < node.size(); ++i) {
      const link child = *node.payload(i);
      const K* from = i == 0 ? low : node.key(i);
      const K* until = i + 1 == node.size() ? high : node.key(i + 1);
      if (from != nullptr && until != nullptr && !order.less(*from, *until)) return false;
      if (size(child) == 0 || !check_branches(order, child, from, until, check_leaf)) return false;
      total += size(child);
      if (height(child) > tallest) tallest = height(child);
    }
    return node.size() >= 2 && node.total == total && node.height == tallest + 1;
  }

 protected:
  // Sets a branch's total and height from its children.
  static void recount(Branch& node) noexcept {
    size_t total = 0;
    size_t tallest = 0;
    for (size_t i = 0; i < node.size(); ++i) {
      total += size(*node.payload(i));
      if (height(*node.payload(i)) > tallest) tallest = height(*node.payload(i));
    }
    node.total = total;
    node.height = tallest + 1;
  }
};

}  // namespace grain::detail::persistent
