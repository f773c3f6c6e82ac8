// The persistent treap with fat leaves. Each edit returns the new root, or zero if memory has run
// out.
//
// The items are in the leaves. Each fork has a random priority that none below it exceeds, which
// keeps the expected height logarithmic whatever the order of the keys.
#pragma once

#include <grain/trees/persistent/items.h>

#include <initializer_list>

namespace grain::detail::persistent {

template <class Order>
struct fork : container_node, node_header {
  using K = typename Order::key_type;
  static constexpr uint8_t own_kind = branch_kind;
  static constexpr bool ends_path = false;

  fork(link left, const K& key, link right, uint64_t rank) noexcept
      : children{left, right}, bound(key), priority(rank) {}
  explicit fork(const fork* original) noexcept
      : fork(original->children[0], original->bound, original->children[1], original->priority) {
    total = original->total;
    height = original->height;
  }

  static constexpr size_t size() noexcept { return 2; }
  template <class Isa = scalar_isa>
  static void prefetch(const void*) noexcept {}
  [[nodiscard]] const K* key(size_t) const noexcept { return __builtin_addressof(bound); }
  link* payload(size_t side) noexcept { return children + side; }

  template <bool At = true, class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE size_t child_for(const Order& order, const Probe& probe,
                                              Reader) const noexcept {
    return At ? !order.less(probe, bound) : order.less(bound, probe);
  }

  link children[2];
  K bound;
  uint64_t priority;
};

// A treap of 2^32 leaves is expected to be about 85 high, and hardly ever strays from that. An edit
// that would pass the limit fails as if memory had run out.
template <class Order, class V, size_t Capacity>
using treap_shape = tree_shape<Order, fork<Order>, wide_node<Order, V, Capacity, leaf_kind>, 120>;

template <class Order, class V, size_t Capacity>
struct treap : items<Order, V, treap_shape<Order, V, Capacity>> {
  using K = typename Order::key_type;
  using leaf = typename treap::items::leaf;
  using branch = fork<Order>;
  using path = typename treap::items::path;
  using position = typename treap::items::position;

  // As in the B+tree.
  static constexpr size_t short_height = 8;
  static constexpr size_t short_size = 6 * Capacity;

  template <class Draft>
  static link insert(Draft& draft, const position& at, const K& key, const V& value) noexcept {
    leaf* upper = nullptr;
    leaf* copy = treap::leaf_with(draft, at, key, value, upper);
    if (copy == nullptr) return 0;
    if (upper == nullptr) return rebuild(draft, at.way, at.way.depth, link_to(copy), 1);

    auto* rising = draft.template make<branch>(link_to(copy), *upper->key(0), link_to(upper),
                                               draw(upper, at.way));
    if (rising == nullptr) return 0;
    size_t depth = at.way.depth;
    for (; depth != 0 && at.way.nodes[depth - 1]->priority < rising->priority; --depth) {
      branch* sinking = draft.edit(at.way.nodes[depth - 1]);
      if (sinking == nullptr) return 0;
      const size_t side = at.way.index(depth);
      sinking->children[side] = std::exchange(rising->children[1 - side], link_to(sinking));
      treap::recount(*sinking);
    }
    treap::recount(*rising);
    return within_limit(rebuild(draft, at.way, depth, link_to(rising)));
  }

  // Erases `count` items of one leaf. It makes no node but by Draft::edit.
  template <class Draft>
  static link erase(Draft& draft, const position& at, size_t count = 1) noexcept {
    const path& way = at.way;
    leaf* copy = draft.edit(way.leaf);
    if (copy == nullptr) return 0;
    copy->erase(at.index, count);
    const link sibling = way.depth == 0 ? 0 : way.parent().children[1 - way.index()];
    link heir = 0;
    if (is_leaf(sibling) &&
        (copy->size() == 0 || copy->size() + treap::size(sibling) <= Capacity / 2)) {
      leaf* pair[2] = {copy, draft.edit(as<leaf>(sibling))};
      if (pair[1] == nullptr) return 0;
      if (way.index() == 1) std::swap(pair[0], pair[1]);
      pair[0]->share(*pair[1], pair[0]->size() + pair[1]->size());
      draft.drop(pair[1]);
      heir = link_to(pair[0]);
    } else if (sibling != 0 && copy->size() == 0) {
      draft.drop(copy);
      heir = link_to(draft.edit(as<branch>(sibling)));
      if (heir == 0) return 0;
    } else {
      return rebuild(draft, way, way.depth, link_to(copy), -static_cast<std::ptrdiff_t>(count));
    }
    draft.drop(&way.parent());
    return rebuild(draft, way, way.depth - 1, heir);
  }

  // The same items, with `copy` in place of the leaf at the end of `way`.
  template <class Draft>
  static link with_leaf(Draft& draft, const path& way, leaf& copy) noexcept {
    return rebuild(draft, way, way.depth, link_to(&copy), 0);
  }

  template <class Draft>
  static bool split(Draft& draft, link root, link (&parts)[2]) noexcept {
    if (is_leaf(root)) return treap::split_leaf(draft, root, parts);
    parts[0] = as<branch>(root)->children[0];
    parts[1] = as<branch>(root)->children[1];
    draft.drop(as<branch>(root));
    return true;
  }

  template <class Draft>
  static link join(Draft& draft, link left, const K& bound, link right) noexcept {
    if (const link only = treap::join_if_empty(draft, left, right)) return only;
    path edge;
    edge.descend(0, left, [](branch&) { return size_t{1}; });
    return within_limit(sink(draft, left, bound, right, draw(&treap::header_of(right), edge)));
  }

 private:
  // In place of a number of items added: the shape has changed, so count again.
  static constexpr std::ptrdiff_t reshaped = PTRDIFF_MAX;

  // A priority for a fork beside the leaf at the end of `way`. Under a sliding window addresses and
  // sizes recur, so it also draws on the forks on the way, which include its neighbours.
  static uint64_t draw(const void* address, const path& way) noexcept {
    const link root = way.depth == 0 ? link_to(way.leaf) : link_to(way.nodes[0]);
    uint64_t above = 0;
    for (size_t level = 0; level < way.depth; ++level) above += way.nodes[level]->priority;
    uint64_t bits = reinterpret_cast<uintptr_t>(address);
    for (const uint64_t salt : {uint64_t{treap::size(root)}, above, bits}) {
      bits = (bits + salt) * 0x9e37'79b9'7f4a'7c15;
      bits ^= bits >> 32;
    }
    return bits | 1;
  }

  static uint64_t priority_of(link to) noexcept {
    return is_leaf(to) ? 0 : as<branch>(to)->priority;
  }

  static link within_limit(link root) noexcept {
    return root != 0 && treap::height(root) <= treap::max_height ? root : 0;
  }

  // Puts `child` under copies of the first `depth` forks of `way`.
  template <class Draft>
  static link rebuild(Draft& draft, const path& way, size_t depth, link child,
                      std::ptrdiff_t added = reshaped) noexcept {
    for (; depth != 0; --depth) {
      branch* copy = draft.edit(way.nodes[depth - 1]);
      if (copy == nullptr) return 0;
      copy->children[way.index(depth)] = child;
      if (added == reshaped) {
        treap::recount(*copy);
      } else {
        copy->total += static_cast<uint64_t>(added);
      }
      child = link_to(copy);
    }
    return child;
  }

  // Joins the trees at a new fork, as far down their facing edges as its priority puts it.
  template <class Draft>
  static link sink(Draft& draft, link left, const K& bound, link right,
                   uint64_t priority) noexcept {
    const bool into_left = priority_of(left) > priority_of(right);
    link& higher = into_left ? left : right;
    branch* top = nullptr;
    if (priority >= priority_of(higher)) {
      top = draft.template make<branch>(left, bound, right, priority);
      if (top == nullptr) return 0;
    } else {
      top = draft.edit(as<branch>(higher));
      if (top == nullptr) return 0;
      link& facing = top->children[into_left ? 1 : 0];
      higher = facing;
      facing = sink(draft, left, bound, right, priority);
      if (facing == 0) return 0;
    }
    treap::recount(*top);
    return link_to(top);
  }
};

}  // namespace grain::detail::persistent
