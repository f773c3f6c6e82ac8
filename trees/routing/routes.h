// The routing layer of the CA and LFCA trees, which leads from a key to its base node.
//
// The papers route through an unbalanced binary tree. This is a persistent B-tree whose leaves are
// the bases, so no order of keys can make it deep, and it is searched with the containers' vector
// code. A search takes no lock and writes nothing. A split or a join builds new routes on copies,
// and its tree publishes their root.
#pragma once

#include <grain/trees/keys/bounds.h>
#include <grain/trees/persistent/branches.h>
#include <grain/trees/persistent/byte_branches.h>

namespace grain::detail::routing {

using persistent::link;

// What a base node is to the routes. A base derives from it.
struct route_leaf {
  static constexpr bool ends_path = true;
  static constexpr size_t size() noexcept { return 1; }
  template <class Isa = scalar_isa>
  static GRAIN_INLINE void prefetch(const void*) noexcept {}
};

// Which base a search wants: the one that covers a key, the one that covers the keys just below it,
// or one at an end.
enum class aim { at, below, first, last };

template <class Probe>
struct target {
  const Probe* probe;
  aim wanted;
};
template <class Probe>
target(const Probe*, aim) -> target<Probe>;

// Where a walk in direction `Way` starts. Null is the end of the key space.
template <direction Way, class Probe>
target<Probe> start_of(const Probe* from) noexcept {
  return {from, from != nullptr ? aim::at : Way == direction::ascending ? aim::first : aim::last};
}

// Whether a walk to `to` goes on past a base, given the base's bound on the side that it leaves by.
template <direction Way, class Order, class K, class Probe>
GRAIN_INLINE bool crosses(const Order& order, const K* edge, const Probe* to) noexcept {
  if (edge == nullptr || to == nullptr) return edge != nullptr;
  return order.less(*to, *edge) != (Way == direction::ascending);
}

// A route node keeps each bound as a key object. For keys of any length that is in a box, which a
// tree frees as it does its bases.
template <class Order, class Base, class K = typename Order::key_type>
using bound_box = std::conditional_t<std::is_base_of_v<container_node, Base>,
                                     persistent::persistent_box<K, container_node>,
                                     persistent::persistent_box<K>>;

template <class Order, class Base, size_t Capacity>
using route_branches = std::conditional_t<
    Order::in_bytes,
    persistent::byte_branches<Order, Base,
                              persistent::byte_branch<Order, bound_box<Order, Base>,
                                                      persistent::route_kind, 2048, Capacity>>,
    persistent::branches<
        Order, Base,
        persistent::wide_node<Order, link,
                              persistent::wide_capacity<typename Order::key_type, link>(Capacity),
                              persistent::route_kind>>>;

// Functions over the root of some routes, which is a base if there is only one.
template <class Order, class Base, size_t Capacity>
struct routes : route_branches<Order, Base, Capacity> {
  using K = typename Order::key_type;
  using node = typename route_branches<Order, Base, Capacity>::branch;
  using path = typename route_branches<Order, Base, Capacity>::path;
  using box = bound_box<Order, Base>;

  // A base, which covers the keys from `lower` up to but not including `upper`. Null is no bound.
  struct bounded_base {
    Base* base = nullptr;
    const K* lower = nullptr;
    const K* upper = nullptr;
  };

  template <class Probe, class Isa>
  static GRAIN_INLINE Base* base_for(const Order& order, link root, const Probe& probe,
                                     Isa isa) noexcept {
    return path::leaf_for(order, root, probe, isa);
  }

  template <class Probe>
  GRAIN_NOINLINE static bounded_base locate(const Order& order, link root,
                                            target<Probe> goal) noexcept {
    return with_isa<Order::vectored>([&order, root, goal](auto isa) GRAIN_INLINE_LAMBDA {
      const stable_reader<decltype(isa)> reader;
      bounded_base found;
      link to = root;
      while (!persistent::is_leaf(to)) {
        node& route = *persistent::as<node>(to);
        size_t i = goal.wanted == aim::first ? 0 : route.size() - 1;
        if (goal.wanted == aim::at) i = route.child_for(order, *goal.probe, reader);
        if (goal.wanted == aim::below)
          i = route.template child_for<false>(order, *goal.probe, reader);
        if (i != 0) found.lower = route.key(i);
        if (i + 1 != route.size()) found.upper = route.key(i + 1);
        to = *route.payload(i);
      }
      found.base = persistent::as<Base>(to);
      return found;
    });
  }

  // The same routes, with `other` in place of the base. Zero if memory has run out.
  template <class Draft>
  static link with_other(Draft& draft, const path& at, link other) noexcept {
    for (size_t level = at.depth; level-- != 0;) {
      node* copy = draft.edit(at.nodes[level]);
      if (copy == nullptr) return 0;
      *copy->payload(at.indexes[level]) = std::exchange(other, persistent::link_to(copy));
    }
    return other;
  }

  static bool has_sibling(const path& at) noexcept {
    return at.depth != 0 && at.parent().size() > 1;
  }

  // A base that has a sibling, and that sibling.
  struct pair {
    explicit pair(const path& at) noexcept
        : index(at.index() == 0 ? 0 : at.index() - 1),
          left(*persistent::as<Base>(*at.parent().payload(index))),
          right(*persistent::as<Base>(*at.parent().payload(index + 1))),
          bound(*at.parent().key(index + 1)) {}

    size_t index;  // Of `left`.
    Base& left;
    Base& right;
    const K& bound;  // Between the two.
  };

  // Calls on_base(base, depth) from left to right, and on_node(node, depth) after its children.
  template <class OnBase, class OnNode>
  static void visit(link root, OnBase on_base, OnNode on_node) noexcept {
    const size_t height = routes::height(root);
    routes::for_each_node(root, [&](link to) {
      if (persistent::is_leaf(to)) return on_base(*persistent::as<Base>(to), height);
      on_node(*persistent::as<node>(to), height - routes::height(to));
    });
  }

  template <class OnBase>
  static void for_each_base(link root, OnBase on_base) noexcept {
    visit(
        root, [&](Base& one, size_t) { on_base(one); }, [](node&, size_t) {});
  }

  // Whether the routes are ordered and balanced, and check_base(base, lower, upper) holds for all.
  template <class CheckBase>
  static bool check(const Order& order, link root, const CheckBase& check_base) noexcept {
    bool balanced = true;
    if constexpr (!Order::in_bytes) {  // Those branches check their own, looser, rules.
      visit(
          root, [](Base&, size_t) {},
          [&](node& route, size_t depth) {
            balanced = balanced && (depth == 0 || route.size() >= node::min_fill) &&
                       route.is_sorted(order, 1);
            for (size_t i = 0; i < route.size(); ++i) {
              balanced = balanced && routes::height(*route.payload(i)) + 1 == route.height;
            }
          });
    }
    const K* no_bound = nullptr;
    return balanced && routes::check_branches(order, root, no_bound, no_bound, check_base);
  }
};

}  // namespace grain::detail::routing
