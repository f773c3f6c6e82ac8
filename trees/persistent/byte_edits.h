// The edits of a B+tree for keys of any length that change its shape, for both the persistent tree
// and the one that is changed in place. Each returns the new root, or zero if memory has run out.
//
// Only a root leaf may be empty.
#pragma once

#include <grain/trees/persistent/byte_branches.h>
#include <grain/trees/persistent/byte_leaf.h>

namespace grain::detail::persistent {

template <class Order, class V, class Leaf, class Branch, bool InPlace>
struct byte_edits : byte_branches<Order, Leaf, Branch, InPlace> {
  using K = typename Order::key_type;
  using path = typename byte_edits::byte_branches::path;
  using separator = typename byte_edits::byte_branches::separator;
  using leaf_box = typename Leaf::box_type;

  // Returns make(const K&) or make(K*), for a box. Null if a string key found no memory.
  template <class Key, class Alloc, class Make>
  static leaf_box* box_for(const Key& key, Alloc& alloc, Make make) noexcept {
    if constexpr (std::is_same_v<Key, K>) {
      return make(key);
    } else {
      optional<K> own = make_string_key<K>(key, alloc);
      return own ? make(__builtin_addressof(*own)) : nullptr;
    }
  }

  // Inserts at slot `i` of `full`, which stands for the leaf at the end of `way`. A small leaf
  // gives way to one of full size, unless the key so shortens the prefix that it takes two.
  template <class Draft>
  GRAIN_NOINLINE static link insert_splitting(Draft& draft, const path& way, Leaf& full, size_t i,
                                              const encoded_key& key, leaf_box* box,
                                              const auto& value) noexcept {
    const key_sequence<Leaf> all(full, i, key, box);
    // At either end of the tree the new item goes apart, so that keys in order leave full leaves.
    const bool is_first = i == 0 && is_at_edge(way, false);
    const bool is_last = i == full.size() && is_at_edge(way, true);
    const bool grows = full.is_small() && all.fits(0, all.size(), 7);
    const size_t cut = grows                 ? all.size()
                       : is_first || is_last ? all.cut_near(is_first ? 1 : i)
                                             : all.best_cut();
    Leaf* left = pack_keys(draft, all, 0, cut);
    Leaf* right = grows ? left : pack_keys(draft, all, cut, all.size());
    separator bound;
    if (left == nullptr || right == nullptr) return 0;
    if (!grows && !separate(draft, all, cut, bound)) return 0;
    draft.drop(&full);
    return with_values(
        [&] {
          for (size_t n = 0; n < all.size(); ++n) {
            Leaf& to = n < cut ? *left : *right;
            if (n == i) {
              to.append_payload(value);
            } else {
              to.append_payload(pass_on(full, n < i ? n : n - 1));
            }
          }
        },
        [&] {
          if (grows) return byte_edits::replace(draft, way, way.depth, link_to(left), 1);
          return byte_edits::divide(draft, way, way.depth, link_to(left), bound, link_to(right), 1);
        });
  }

  // Whether a leaf that has shrunk to `size` by `erased` items is worth mend(). A merge that did
  // not fit is tried again only when the size has halved.
  static GRAIN_INLINE bool needs_mending(size_t size, size_t erased) noexcept {
    return size <= Leaf::min_fill && (erased > 1 || (size & (size - 1)) == 0);
  }

  // Removes or merges `low` if it can. It stands for the leaf at the end of `way`, which is no
  // root.
  template <class Draft>
  GRAIN_NOINLINE static link mend(Draft& draft, const path& way, Leaf& low,
                                  std::ptrdiff_t added) noexcept {
    const size_t index = way.index();
    if (low.size() == 0) {
      draft.drop(&low);
      return byte_edits::remove(draft, way, way.depth, index, 0, added);
    }
    const auto at = [&](size_t i) -> Leaf& {
      return i == index ? low : *as<Leaf>(*way.parent().payload(i));
    };
    for (size_t i = index == 0 ? 1 : index; i <= index + 1 && i < way.parent().size(); ++i) {
      Leaf* both = merge_keys(draft, at(i - 1), at(i));
      if (both == nullptr) continue;
      merge_values(at(i - 1), at(i), *both);
      byte_edits::drop_box(draft, way.parent().keys.box(i - 1));
      return byte_edits::remove(draft, way, way.depth, i, link_to(both), added);
    }
    return byte_edits::replace(draft, way, way.depth, link_to(&low), added);
  }

  // Where split() divides the keys: a pointer or an optional. It is empty if there are fewer than
  // two, or if memory has run out.
  template <class Alloc>
  static auto split_key(link root, [[maybe_unused]] Alloc& alloc) noexcept {
    using handle = std::conditional_t<Leaf::boxes, const K*, optional<K>>;
    size_t i = (is_leaf(root) ? as<Leaf>(root)->size() : as<Branch>(root)->size()) / 2;
    if (i == 0) return handle();
    while (!is_leaf(root)) root = *as<Branch>(root)->payload(std::exchange(i, 0));
    if constexpr (Leaf::boxes) {
      return as<Leaf>(root)->key(i);
    } else {
      return make_string_key<K>(*as<Leaf>(root)->key(i), alloc);
    }
  }

  // Halves the root.
  template <class Draft>
  static bool split(Draft& draft, link root, link (&parts)[2]) noexcept {
    if (is_leaf(root)) return split_leaf(draft, *as<Leaf>(root), parts);
    Branch& top = *as<Branch>(root);
    const key_sequence<Branch> all(top);
    const size_t half = top.size() / 2;
    const auto child = [&](size_t n) { return *top.payload(n); };
    parts[0] = byte_edits::pack_branch(draft, all, 0, half - 1, child);
    parts[1] = byte_edits::pack_branch(draft, all, half, all.size(), child);
    if (parts[0] == 0 || parts[1] == 0) return false;
    byte_edits::drop_box(draft, top.keys.box(half - 1));
    draft.drop(&top);
    for (link& part : parts) part = byte_edits::as_root(draft, part);
    return true;
  }

  // Merges the lower tree's root with the node that faces it in the taller, or hangs it beside
  // that.
  template <class Draft>
  static link join(Draft& draft, const Order& order, link left, const K& bound,
                   link right) noexcept {
    for (const link one : {left, right}) {
      if (!is_leaf(one) || as<Leaf>(one)->size() != 0) continue;
      draft.drop(as<Leaf>(one));
      return one == left ? right : left;
    }
    const bool onto_left = byte_edits::height(left) >= byte_edits::height(right);
    link& tall = onto_left ? left : right;
    const link low = onto_left ? right : left;
    const auto added = static_cast<std::ptrdiff_t>(byte_edits::size(low));
    path way;
    way.descend(0, tall, [&](Branch& node) { return onto_left ? node.size() - 1 : 0; });
    const size_t depth = way.depth - byte_edits::height(low);
    if (depth != 0) tall = *way.nodes[depth - 1]->payload(way.index(depth));

    if (Leaf* both =
            is_leaf(low) ? merge_keys(draft, *as<Leaf>(left), *as<Leaf>(right)) : nullptr) {
      merge_values(*as<Leaf>(left), *as<Leaf>(right), *both);
      return byte_edits::replace(draft, way, depth, link_to(both), added);
    }
    separator between;
    if (!byte_edits::make_separator(draft, order, bound, between)) return 0;
    const link both = is_leaf(low) ? 0
                                   : byte_edits::merge_branches(draft, *as<Branch>(left), between,
                                                                *as<Branch>(right));
    if (both != 0) return byte_edits::replace(draft, way, depth, both, added);
    return byte_edits::divide(draft, way, depth, left, between, right, added);
  }

  static bool check(const Order& order, link root, const K* low, const K* high) noexcept {
    using bound = std::conditional_t<Branch::boxes, K, assembled_key<K>>;
    const auto is_within = [&](const Leaf& node, const auto* from, const auto* until) {
      return node.size() == 0 ||
             ((from == nullptr || !order.less(*node.key(0), *from)) &&
              (until == nullptr || order.less(*node.key(node.size() - 1), *until)));
    };
    return (is_leaf(root) || as<Branch>(root)->size() >= 2) &&
           byte_edits::template check_branches<bound>(
               order, root, nullptr, nullptr,
               [&](const Leaf& node, const bound* from, const bound* until) {
                 return node.is_sorted(order) && is_within(node, from, until) &&
                        is_within(node, low, high);
               });
  }

 private:
  static bool is_at_edge(const path& way, bool last) noexcept {
    for (size_t level = 0; level < way.depth; ++level) {
      if (way.indexes[level] != (last ? way.nodes[level]->size() - 1 : 0)) return false;
    }
    return true;
  }

  // A value for a new leaf. It is moved if no other version has the old leaf.
  static GRAIN_INLINE decltype(auto) pass_on(Leaf& from, size_t i) noexcept {
    if constexpr (InPlace) {
      return std::move(*from.payload(i));
    } else {
      return std::as_const(*from.payload(i));
    }
  }

  // Fills new leaves and links them in. Values that are moved go only once nothing can fail, and
  // those that are copied go first, since the branches count them.
  template <class Fill, class Link>
  static link with_values(Fill fill, Link link_in) noexcept {
    if constexpr (!InPlace || moves_by_copy<V>) {
      fill();
      return link_in();
    } else {
      const link root = link_in();
      if (root != 0) fill();
      return root;
    }
  }

  // A new leaf, as yet with no values.
  template <class Draft>
  static Leaf* pack_keys(Draft& draft, const key_sequence<Leaf>& all, size_t first,
                         size_t last) noexcept {
    auto* made = draft.template make<Leaf>(leaf_size::full);
    if (made != nullptr) all.pack(first, last, made->keys);
    return made;
  }

  // The same in place of two, if they fit with room to spare. In place, nothing after this can
  // fail.
  template <class Draft>
  static Leaf* merge_keys(Draft& draft, Leaf& left, Leaf& right) noexcept {
    const key_sequence<Leaf> all(left, nullptr, right);
    if (all.size() > Leaf::capacity - Leaf::min_fill || !all.fits(0, all.size(), 6)) return nullptr;
    Leaf* both = pack_keys(draft, all, 0, all.size());
    if (both == nullptr) return nullptr;
    draft.drop(&left);
    draft.drop(&right);
    return both;
  }

  static void merge_values(Leaf& left, Leaf& right, Leaf& both) noexcept {
    for (Leaf* from : {&left, &right}) {
      for (size_t i = 0; i < from->size(); ++i) both.append_payload(pass_on(*from, i));
    }
  }

  // Makes the bound between keys `cut - 1` and `cut`. False if memory has run out.
  template <class Draft>
  static bool separate(Draft& draft, const key_sequence<Leaf>& all, size_t cut,
                       separator& bound) noexcept {
    loose_key<leaf_box> first;
    all.load(cut, first);
    static_cast<encoded_key&>(bound) = first;
    if constexpr (!Branch::boxes && Order::byte_sense > 0) {
      bound.size = static_cast<size_t>(min_of(all.separator_size(cut), first.size));
      __builtin_memset(bound.bytes + bound.size, 0, sizeof(uint64_t));
    }
    if (!Branch::keys_type::has_box(bound.size)) return true;
    bound.box = draft.template make<typename Branch::box_type>(std::as_const(first.box->key));
    return bound.box != nullptr;
  }

  template <class Draft>
  static bool split_leaf(Draft& draft, Leaf& whole, link (&parts)[2]) noexcept {
    const key_sequence<Leaf> all(whole);
    const size_t half = whole.size() / 2;
    Leaf* left = pack_keys(draft, all, 0, half);
    Leaf* right = pack_keys(draft, all, half, all.size());
    if (left == nullptr || right == nullptr) return false;
    for (size_t i = 0; i < whole.size(); ++i) {
      (i < half ? left : right)->append_payload(pass_on(whole, i));
    }
    draft.drop(&whole);
    parts[0] = link_to(left);
    parts[1] = link_to(right);
    return true;
  }
};

}  // namespace grain::detail::persistent
