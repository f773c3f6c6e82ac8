// The routing layer: a balanced tree of wide route nodes that leads from a key to its base node.
//
// The CA paper routes through an unbalanced binary tree. This is a B-tree, so no order of keys can
// make it deep, and it is searched with the containers' vector code.
//
// Searches take no lock and write nothing. A published route node never changes, except that a
// child is swapped for another that covers exactly the same keys; ca/route_edit.h does all else on
// copies. So every node covers one fixed range, and the bounds that a search passes on its way are
// those of the base at its end, even if some of the nodes have been replaced meanwhile.
//
// Callers are in a QSBR section, which keeps what they found in place.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/trees/seq/fat_node.h>
#include <grain/trees/seq/reader.h>

namespace grain::detail::ca {

// Which base a search wants: the one that covers a key, the one that covers the keys just below it,
// or one at an end.
enum class aim { at, below, first, last };

template <class Order, class Base, size_t Capacity>
class routing {
  using K = typename Order::key_type;

 public:
  // A route node's address, or a base's with bit 0 set.
  using link = uintptr_t;
  // As in a B+tree's branch, each child has its lower bound beside it, and searches skip slot 0.
  using node = fat_node<Order, link, Capacity != 0 ? Capacity : natural_capacity<K, link>(), false>;

  static constexpr size_t max_depth = 32;

  // A base, which covers the keys from `lower` up to but not including `upper`. Null is no bound.
  struct place {
    Base* base = nullptr;
    const K* lower = nullptr;
    const K* upper = nullptr;
  };

  // The route nodes above a base, from the root down, and the child taken in each.
  struct trail {
    [[nodiscard]] node& parent() const noexcept { return *nodes[depth - 1]; }
    [[nodiscard]] size_t index() const noexcept { return indexes[depth - 1]; }

    size_t depth = 0;
    node* nodes[max_depth];
    uint16_t indexes[max_depth];
  };

  static link link_to(Base* base) noexcept { return reinterpret_cast<link>(base) + 1; }
  static link link_to(node* route) noexcept { return reinterpret_cast<link>(route); }
  static bool is_base(link to) noexcept { return (to & 1) != 0; }
  static Base* as_base(link to) noexcept { return reinterpret_cast<Base*>(to - 1); }
  static node* as_node(link to) noexcept { return reinterpret_cast<node*>(to); }

  static GRAIN_INLINE link child(node& parent, size_t i) noexcept {
    return atomic_backend::load<memory_order::acquire>(parent.payload(i));  // Pairs with publish().
  }

  // False until the first insertion, and then true for good. The rest needs it to be true.
  [[nodiscard]] GRAIN_INLINE bool is_planted() const noexcept { return root() != no_base; }

  [[nodiscard]] bool plant(Base* first) noexcept {
    link expected = no_base;
    // Pairs with root(), and with another thread's planting.
    return root_.compare_exchange(expected, link_to(first), seq_cst, seq_cst);
  }

  // The base that covers `probe`, or null if none is planted.
  template <class Probe, class Isa>
  [[nodiscard]] GRAIN_INLINE Base* base_of(const Order& order, const Probe& probe,
                                           Isa) const noexcept {
    return descend([&](node& route) GRAIN_INLINE_LAMBDA {
      return route.template rank<true, 1>(order, probe, route.size(), steady_reader<Isa>{}) - 1;
    });
  }

  template <class Probe>
  [[nodiscard]] GRAIN_NOINLINE place locate(const Order& order, const Probe* probe,
                                            aim wanted) const noexcept {
    return with_isa<Order::vectored>([&, probe, wanted](auto isa) GRAIN_INLINE_LAMBDA {
      place found;
      found.base = descend([&](node& route) GRAIN_INLINE_LAMBDA {
        const steady_reader<decltype(isa)> reader;
        const size_t size = route.size();
        size_t i = wanted == aim::first ? 0 : size - 1;
        if (wanted == aim::at) i = route.template rank<true, 1>(order, *probe, size, reader) - 1;
        if (wanted == aim::below)
          i = route.template rank<false, 1>(order, *probe, size, reader) - 1;
        if (i != 0) found.lower = route.key(i);
        if (i + 1 != size) found.upper = route.key(i + 1);
        return i;
      });
      return found;
    });
  }

  // The way that choose(node) picks at each level. The caller keeps the routes from changing.
  template <class Choose>
  Base* trace(trail& way, Choose choose) const noexcept {
    way.depth = 0;
    return descend([&](node& route) {
      const size_t i = choose(route);
      way.nodes[way.depth] = &route;
      way.indexes[way.depth++] = static_cast<uint16_t>(i);
      return i;
    });
  }

  // Makes `to` the child at the end of the first `depth` steps of `way`.
  void publish(const trail& way, size_t depth, link to) noexcept {
    // Release: pairs with the acquires in root() and child(), for all that `to` leads to.
    if (depth == 0) return root_.store(to, release);
    atomic_backend::store<memory_order::release>(
        way.nodes[depth - 1]->payload(way.indexes[depth - 1]), to);
  }

  // Calls on_base(base, depth) from left to right, and on_node(node, depth) after a node's
  // children. Even while the routes change, the bases cover each key once.
  template <class OnBase, class OnNode>
  void visit(OnBase on_base, OnNode on_node) const noexcept {
    if (is_planted()) visit_below(root(), 0, on_base, on_node);
  }

 private:
  static constexpr link no_base = 1;

  [[nodiscard]] GRAIN_INLINE link root() const noexcept {
    // Pairs with plant() and publish(). It is seq_cst as a base's version is, since a read that
    // finds no base takes effect here.
    return root_.load(seq_cst);
  }

  template <class Choose>
  GRAIN_INLINE Base* descend(Choose choose) const noexcept {
    link to = root();
    while (!is_base(to)) to = child(*as_node(to), choose(*as_node(to)));
    return as_base(to);
  }

  template <class OnBase, class OnNode>
  static void visit_below(link to, size_t depth, OnBase& on_base, OnNode& on_node) noexcept {
    if (is_base(to)) return on_base(*as_base(to), depth);
    node& route = *as_node(to);
    for (size_t i = 0; i < route.size(); ++i) {
      visit_below(child(route, i), depth + 1, on_base, on_node);
    }
    on_node(route, depth);
  }

  atomic<link> root_{no_base};
};

}  // namespace grain::detail::ca
