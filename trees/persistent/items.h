// What the persistent containers share: all that reads the items, and the edits of a lone leaf.
//
// A container is a set of functions over roots. Only a root leaf may be empty. Each edit of one key
// returns a root that its draft made, so a root never comes back once it was replaced.
#pragma once

#include <grain/trees/persistent/path.h>

namespace grain::detail::persistent {

// `Shape` is a tree_shape whose leaves are wide nodes of V.
template <class Order, class V, class Shape>
struct items : Shape {
  using K = typename Order::key_type;
  using leaf = typename Shape::leaf;
  using path = typename Shape::path;

  struct position {
    V* value;  // Null if the key is absent.
    size_t index;
    path way;
  };

  template <class Probe, class Isa>
  static GRAIN_INLINE node_position<V> find(const Order& order, link root, const Probe& probe,
                                            Isa isa) noexcept {
    return path::leaf_for(order, root, probe, isa)->find(order, probe, stable_reader<Isa>{});
  }

  template <class Probe, class Isa>
  static GRAIN_INLINE void seek(const Order& order, link root, const Probe& probe, Isa,
                                position& at) noexcept {
    at.way.template descend<Isa>(0, root, [&](auto& node) GRAIN_INLINE_LAMBDA {
      return node.child_for(order, probe, stable_reader<Isa>{});
    });
    const node_position<V> in_leaf = at.way.leaf->find(order, probe, stable_reader<Isa>{});
    at.value = in_leaf.found ? in_leaf.payload : nullptr;
    at.index = in_leaf.index;
  }

  // Goes to the leaf in which a walk starts. Returns the index at which its items start or, going
  // down, end. With `Strict`, an item at `from` is not one of them. Given both bounds, it starts
  // loading the next leaves between them too.
  template <direction Way, bool Strict, class From, class To = K>
  static GRAIN_INLINE size_t start(const Order& order, link root, const From* from, path& way,
                                   const To* to = nullptr) noexcept {
    constexpr bool up = Way == direction::ascending;
    if (from == nullptr) {
      way.template seek<Way>(order, root, from);
      return up ? 0 : way.leaf->size();
    }
    return start_at<Way, up == Strict>(order, root, *from, to, way);
  }

  // Goes to the first item of such a walk. False if there is none.
  template <direction Way, bool Strict, class From>
  static bool nearest(const Order& order, link root, const From* from, position& at) noexcept {
    constexpr bool up = Way == direction::ascending;
    size_t edge = start<Way, Strict>(order, root, from, at.way);
    if (edge == (up ? at.way.leaf->size() : 0)) {
      if (!at.way.template step<Way>()) return false;
      edge = up ? 0 : at.way.leaf->size();
    }
    at.index = up ? edge : edge - 1;
    at.value = at.way.leaf->payload(at.index);
    return true;
  }

  // How many items come before `probe` or, with `Past`, do not come after it.
  template <bool Past, class Probe>
  static size_t items_before(const Order& order, link root, const Probe* probe) noexcept {
    path way;
    const size_t in_leaf = start<direction::ascending, Past>(order, root, probe, way);
    return Shape::size_before(way) + in_leaf;
  }

  // Calls visit(item_run) for the items from `from` to `to`, until it returns false. Returns
  // whether the container ran out first.
  template <direction Way, class From, class To, class Visit>
  static GRAIN_INLINE bool walk_runs(const Order& order, link root, const From* from, const To* to,
                                     Visit&& visit) noexcept {
    constexpr bool up = Way == direction::ascending;
    path way;
    size_t edge = start<Way, false>(order, root, from, way, to);
    if (way.leaf->size() == 0) return true;
    size_t loading = from != nullptr && to != nullptr ? lead : 0;
    // A walk with no end may well stop soon, so its first step loads only one leaf.
    for (size_t wanted = from != nullptr && to == nullptr ? 1 : lead;; wanted = lead) {
      leaf& node = *way.leaf;
      const size_t size = node.size();
      const bool ends = to != nullptr && (up ? !order.less(*node.key(size - 1), *to)
                                             : !order.less(*to, *node.key(0)));
      size_t far = up ? size : 0;
      if (ends) {
        far = node.template rank<up, 0>(order, *to, size, stable_reader<>{});
      } else {
        while (loading < wanted) way.template look_ahead<Way>(++loading);
        --loading;
      }
      const size_t first = up ? edge : far;
      const size_t last = up ? far : edge;
      if (first < last && !visit(node.items(first, last, stable_reader<>{}))) {
        return false;
      }
      if (ends) return false;
      if (!way.template step<Way>()) return true;
      edge = up ? 0 : way.leaf->size();
    }
  }

  // The same, with visit(key, value) for each item.
  template <direction Way, class From, class To, class Visit>
  static GRAIN_INLINE bool walk(const Order& order, link root, const From* from, const To* to,
                                Visit& visit) noexcept {
    return walk_runs<Way>(order, root, from, to, [&](auto run) GRAIN_INLINE_LAMBDA {
      for (size_t n = 0; n < run.size; ++n) {
        const size_t i = Way == direction::ascending ? n : run.size - 1 - n;
        if (!visit(run.keys[i], std::as_const(*element(run.values, i)))) return false;
      }
      return true;
    });
  }

  // Where split() divides the keys. Null if there are fewer than two.
  static key_handle<leaf, K> split_key(link root) noexcept {
    using handle = key_handle<leaf, K>;
    return is_leaf(root) ? middle_key<handle>(*as<leaf>(root))
                         : middle_key<handle>(*as<typename Shape::branch>(root));
  }

  template <class Alloc>
  static key_handle<leaf, K> split_key(link root, Alloc&) noexcept {
    return split_key(root);
  }

  static bool check(const Order& order, link root, const K* low, const K* high) noexcept {
    return Shape::check_branches(
        order, root, low, high, [&](const leaf& node, const K* from, const K* until) {
          return node.size() == 0 ||
                 (node.is_sorted(order, 0) &&
                  (from == nullptr || !order.less(*node.key(0), *from)) &&
                  (until == nullptr || order.less(*node.key(node.size() - 1), *until)));
        });
  }

 protected:
  // A copy of the leaf at `at`, with the new item. If that does not fit, `upper` gets a part. At
  // either end of the tree the new item goes apart, so that keys in order leave full leaves.
  template <class Draft>
  static GRAIN_INLINE leaf* leaf_with(Draft& draft, const position& at, const K& key,
                                      const V& value, leaf*& upper) noexcept {
    leaf* copy = draft.edit(at.way.leaf);
    if (copy == nullptr) return nullptr;
    if (copy->has_room_for(key)) [[likely]] {
      copy->insert(at.index, key, value);
      return copy;
    }
    upper = draft.template make<leaf>();
    if (upper == nullptr) return nullptr;
    size_t keep = (copy->size() + 1) / 2;
    if (at.index == 0 && at.way.lower() == nullptr) keep = 1;
    if (at.index == copy->size() && at.way.upper() == nullptr) keep = copy->size();
    insert_splitting(*copy, *upper, keep, at.index, key, value);
    return copy;
  }

  template <class Node, class Draft>
  static bool halve(Draft& draft, link root, Node* (&halves)[2]) noexcept {
    halves[0] = draft.edit(as<Node>(root));
    halves[1] = draft.template make<Node>();
    if (halves[0] == nullptr || halves[1] == nullptr) return false;
    halves[0]->share(*halves[1], halves[0]->size() / 2);
    return true;
  }

  template <class Draft>
  static bool split_leaf(Draft& draft, link root, link (&parts)[2]) noexcept {
    leaf* halves[2];
    if (!halve(draft, root, halves)) return false;
    parts[0] = link_to(halves[0]);
    parts[1] = link_to(halves[1]);
    return true;
  }

  // The join of two trees if one is empty, and otherwise zero.
  template <class Draft>
  static link join_if_empty(Draft& draft, link left, link right) noexcept {
    if (Shape::size(left) != 0) std::swap(left, right);
    if (Shape::size(left) != 0) return 0;
    draft.drop(as<leaf>(left));
    return right;
  }

 private:
  // How many leaves a walk keeps on their way from memory.
  static constexpr size_t lead = 4;

  template <direction Way, bool Past, class From, class To>
  GRAIN_NOINLINE static size_t start_at(const Order& order, link root, const From& from,
                                        const To* to, path& way) noexcept {
    return with_isa<Order::vectored>([&, root, to](auto isa) GRAIN_INLINE_LAMBDA {
      way.seek(order, root, __builtin_addressof(from), isa);
      if (to != nullptr && way.depth != 0) {
        const size_t end = way.parent().child_for(order, *to, stable_reader<decltype(isa)>{});
        const size_t further = Way == direction::ascending ? end - way.index() : way.index() - end;
        for (size_t n = 1; n <= min_of(further, lead); ++n) way.template look_ahead<Way>(n);
      }
      return way.leaf->template rank<Past, 0>(order, from, way.leaf->size(),
                                              stable_reader<decltype(isa)>{});
    });
  }
};

}  // namespace grain::detail::persistent
