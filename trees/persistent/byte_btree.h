// The persistent B+tree for keys of any length. Each edit returns the new root, or zero if memory
// has run out.
//
// Its nodes are plain bytes but for the values, so copying a path copies no key.
//
// A small leaf is only ever the root of a map's first base: a split makes full-sized ones. So a
// removal makes leaves only of the size that it replaces, as lfca/node_pool.h requires.
#pragma once

#include <grain/trees/persistent/byte_edits.h>
#include <grain/trees/persistent/items.h>

namespace grain::detail::persistent {

// Its branches are smaller than those that are changed in place, since an update copies them.
template <class Order, class V, size_t Capacity,
          class Box = persistent_box<typename Order::key_type>>
using byte_btree_edits = byte_edits<Order, V, byte_leaf<Order, V, Box, Capacity, false>,
                                    byte_branch<Order, Box, branch_kind, 1536, Capacity>, false>;

template <class Order, class V, size_t Capacity>
struct byte_btree : items<Order, V, byte_btree_edits<Order, V, Capacity>> {
  using edits = byte_btree_edits<Order, V, Capacity>;
  using leaf = typename edits::leaf;
  using branch = typename edits::branch;
  using box = typename edits::box;
  using path = typename edits::path;
  using K = typename Order::key_type;
  using position = typename byte_btree::items::position;
  using edits::check;
  using edits::split_key;

  // As in the B+tree for other keys.
  static constexpr size_t short_height = 1;
  static constexpr size_t short_size = leaf::capacity * branch::capacity / 4;

  // `key` is a K or, where the tree keeps no key objects, a bytes_view.
  template <class Draft, class Key>
  static link insert(Draft& draft, const position& at, const Key& key, const V& value) noexcept {
    const auto probe = draft.maker().order().probe(key);
    box* its_box = nullptr;
    if (leaf::keys_type::has_box(probe.size)) {
      its_box = edits::box_for(key, draft.maker().allocator(),
                               [&](const auto& from) { return draft.template make<box>(from); });
      if (its_box == nullptr) return 0;
    }
    leaf* copy = draft.edit(at.way.leaf);
    if (copy == nullptr) return 0;
    if (!insert_if_room(*copy, at.index, probe, its_box, value)) [[unlikely]] {
      return edits::insert_splitting(draft, at.way, *copy, at.index, probe, its_box, value);
    }
    return edits::replace(draft, at.way, at.way.depth, link_to(copy), 1);
  }

  // It makes no box, and no more nodes than it replaces.
  template <class Draft>
  static link erase(Draft& draft, const position& at) noexcept {
    leaf* copy = draft.edit(at.way.leaf);
    if (copy == nullptr) return 0;
    edits::drop_box(draft, copy->keys.box(at.index));
    copy->erase(at.index, 1);
    if (at.way.depth == 0 || !edits::needs_mending(copy->size(), 1)) [[likely]] {
      return edits::replace(draft, at.way, at.way.depth, link_to(copy), -1);
    }
    const link root = edits::mend(draft, at.way, *copy, -1);
    if (root == 0 || edits::height(root) == at.way.depth) return root;
    // The tree has lost levels. Its root must be new, and this one may be an old sibling.
    return is_leaf(root) ? copy_of(draft, as<leaf>(root)) : copy_of(draft, as<branch>(root));
  }

  template <class Draft>
  static link join(Draft& draft, link left, const K& bound, link right) noexcept {
    return edits::join(draft, draft.maker().order(), left, bound, right);
  }

  // The same items, with `copy` in place of the leaf at the end of `way`.
  template <class Draft>
  static link with_leaf(Draft& draft, const path& way, leaf& copy) noexcept {
    return edits::replace(draft, way, way.depth, link_to(&copy), 0);
  }

 private:
  template <class Draft, class Node>
  static link copy_of(Draft& draft, Node* node) noexcept {
    if (draft.has_made(node)) return link_to(node);
    Node* copy = draft.edit(node);
    return copy != nullptr ? link_to(copy) : 0;
  }
};

}  // namespace grain::detail::persistent
