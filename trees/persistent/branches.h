// The branches of a persistent B-tree, over any kind of leaf.
//
// All leaves are at one depth. Below the root a branch has at least min_fill children. Its slot 0
// holds any key.
#pragma once

#include <grain/trees/persistent/path.h>

namespace grain::detail::persistent {

// Enough levels for 2^48 leaves.
template <class Branch>
inline constexpr size_t levels_for = 48 / (std::bit_width(Branch::min_fill) - 1);

template <class Order, class Leaf, class Branch>
struct branches : tree_shape<Order, Branch, Leaf, levels_for<Branch>> {
  using K = typename Order::key_type;
  using path = persistent::path<Order, Branch, Leaf, levels_for<Branch>>;

  // `count` children, one or two, from `index` on give way to `first`, unless that is zero, and to
  // `second` if there is a bound to go between them. A count of zero says that memory ran out.
  struct splice {
    size_t index = 0;
    size_t count = 0;
    link first = 0;
    key_handle<Leaf, K> bound{};
    link second = 0;
  };

  // Applies `edit`, which adds `added` items, to the last of the first `depth` branches of `way`.
  // Returns the new root.
  template <class Draft>
  static GRAIN_INLINE link rebuild(Draft& draft, const path& way, size_t depth, splice edit,
                                   std::ptrdiff_t added) noexcept {
    for (; depth != 0 && edit.count != 0; --depth) {
      Branch* copy = draft.edit(way.nodes[depth - 1]);
      if (copy == nullptr) return 0;
      copy->total += static_cast<uint64_t>(added);
      *copy->payload(edit.index) = edit.first;
      if (edit.count == 1 && edit.first != 0 && !edit.bound) [[likely]] {
        edit = {way.index(depth - 1), 1, link_to(copy)};
      } else {
        edit = reshape(draft, way, depth - 1, *copy, edit);
      }
    }
    return !edit.bound ? edit.first : add_root(draft, edit);
  }

  // What the routing layer asks of its branches.

  template <class Draft>
  static link with_split(Draft& draft, const Order&, const path& at, link left, const K& bound,
                         link right) noexcept {
    return rebuild(draft, at, at.depth, {at.index(), 1, left, __builtin_addressof(bound), right},
                   1);
  }

  // `both` takes the place of children `index` and `index + 1` of the last branch.
  template <class Draft>
  static link with_join(Draft& draft, const path& at, size_t index, link both) noexcept {
    return rebuild(draft, at, at.depth, {index, 2, both}, -1);
  }

  // A neighbour takes over the leaf's range.
  template <class Draft>
  static link without(Draft& draft, const path& at) noexcept {
    return rebuild(draft, at, at.depth, {at.index(), 1, 0}, -1);
  }

 protected:
  // The splice for `copy`, which stands for the node under `depth` branches of `way` and has
  // shrunk.
  template <class Node, class Draft>
  static GRAIN_INLINE splice refill(Draft& draft, const path& way, size_t depth,
                                    Node& copy) noexcept {
    const size_t index = way.index(depth);
    if (depth == 0 || copy.size() >= Node::min_fill) [[likely]] {
      return {index, 1, link_to(&copy)};
    }
    Branch& parent = *way.nodes[depth - 1];
    Node* sibling = draft.edit(as<Node>(*parent.payload(index == 0 ? 1 : index - 1)));
    if (sibling == nullptr) return {};
    return index == 0 ? balance(draft, 0, 2, copy, *parent.key(1), *sibling)
                      : balance(draft, index - 1, 2, *sibling, *parent.key(index), copy);
  }

  // Merges two new neighbours, or evens them out.
  template <class Node, class Draft>
  GRAIN_NOINLINE static splice balance(Draft& draft, size_t index, size_t count, Node& left,
                                       const K& bound, Node& right) noexcept {
    if constexpr (!Node::ends_path) right.replace_key(0, bound);
    const bool merged = merge_or_even_out(left, right);
    if constexpr (!Node::ends_path) branches::recount(left);
    if (merged) {
      draft.drop(&right);
      return {index, count, link_to(&left)};
    }
    if constexpr (!Node::ends_path) branches::recount(right);
    return {index, count, link_to(&left), right.key(0), link_to(&right)};
  }

  // `top` as a root: itself, or its child if it has only one.
  template <class Draft>
  static link as_root(Draft& draft, Branch& top) noexcept {
    if (top.size() > 1) return link_to(&top);
    const link only = *top.payload(0);
    draft.drop(&top);
    return only;
  }

 private:
  // Gives `copy` its new number of children, and returns the splice for its parent.
  template <class Draft>
  GRAIN_NOINLINE static splice reshape(Draft& draft, const path& way, size_t depth, Branch& copy,
                                       const splice& edit) noexcept {
    if (edit.first == 0) copy.erase(edit.index, 1);
    if (edit.count == 2) copy.erase(edit.index + 1, 1);
    if (!edit.bound) {
      return depth == 0 ? splice{0, 1, as_root(draft, copy)} : refill(draft, way, depth, copy);
    }
    if (!copy.full()) {
      copy.insert(edit.index + 1, *edit.bound, edit.second);
      return {way.index(depth), 1, link_to(&copy)};
    }
    auto* right = draft.template make<Branch>();
    if (right == nullptr) return {};
    insert_splitting(copy, *right, (Branch::capacity + 1) / 2, edit.index + 1, *edit.bound,
                     edit.second);
    branches::recount(copy);
    branches::recount(*right);
    return {way.index(depth), 1, link_to(&copy), right->key(0), link_to(right)};
  }

  template <class Draft>
  GRAIN_NOINLINE static link add_root(Draft& draft, const splice& edit) noexcept {
    auto* top = draft.template make<Branch>();
    if (top == nullptr) return 0;
    top->insert(0, *edit.bound, edit.first);
    top->insert(1, *edit.bound, edit.second);
    branches::recount(*top);
    return link_to(top);
  }
};

}  // namespace grain::detail::persistent
