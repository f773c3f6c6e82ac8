// The B+tree container for keys of any length. One writer at a time; readers may race with it.
//
// As in seq/btree.h, an optimistic reader validates after loading each link and before following
// it. An item goes in and out of its leaf in place. A change of shape builds new nodes, with the
// edits that the persistent tree uses, and an erase does without that if it finds no memory.
#pragma once

#include <grain/trees/container.h>
#include <grain/trees/keys/plain_destructor.h>
#include <grain/trees/persistent/byte_edits.h>
#include <grain/trees/seq/between.h>
#include <grain/trees/seq/byte_descent.h>

namespace grain::detail {

template <class Context, size_t Capacity>
class byte_btree {
  using K = typename Context::key_type;
  using V = typename Context::mapped_type;
  using order = typename Context::order_type;
  using link = persistent::link;
  using leaf_box = key_box<K, container_node>;
  using branch_box = persistent::persistent_box<K, container_node>;
  using leaf = persistent::byte_leaf<order, V, leaf_box, Capacity, Context::optimistic>;
  using branch = persistent::byte_branch<order, branch_box, persistent::branch_kind, 2048, Capacity,
                                         Context::optimistic>;
  using edits = persistent::byte_edits<order, V, leaf, branch, true>;

 public:
  static constexpr bool makes_values = true;
  static constexpr bool can_be_taken = true;
  static constexpr bool can_be_gathered = moves_by_copy<V>;
  static constexpr bool unlinks_subtrees = true;
  using run = typename leaf::template run<false>;
  using optimistic_keys = decltype(leaf::template run<true>::keys);

  struct position {
    V* value;  // Null if the key is absent.
    leaf* node;
    size_t index;
  };

  // Readers may be in a box, so the map destroys removed keys after a grace period, by dispose().
  static constexpr uint8_t first_kind = 0x80;

  static void dispose(Context& context, container_node* node, uint8_t kind) noexcept {
    if (kind == first_kind) return context.destroy(static_cast<leaf_box*>(node));
    if (kind == first_kind + 1) return context.destroy(static_cast<branch_box*>(node));
    context.destroy(static_cast<leaf*>(node));
  }

  template <class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE position seek(const Context& context, const Probe& probe,
                                           Reader reader) const noexcept {
    link to = root_.load(relaxed);
    for (; !persistent::is_leaf(to) && to != 0;) {
      if (!reader.valid()) return {};
      auto* parent = persistent::as<branch>(to);
      branch::prefetch(parent);
      to = load_child<Reader>(*parent, parent->child_for(context, probe, reader));
    }
    if (to == 0 || !reader.valid()) return {};
    auto* node = persistent::as<leaf>(to);
    leaf::prefetch(node);
    const node_position<V> at = node->find(context, probe, reader);
    return {at.found ? at.payload : nullptr, node, at.index};
  }

  using descent = byte_descent<order, leaf, branch, V>;

  template <class Reader>
  [[nodiscard]] GRAIN_INLINE descent start_descent(Reader reader) const noexcept {
    const link top = root_.load(relaxed);
    return {reader.valid() ? top : 0};
  }

  // A hint that insert() or erase() is about to follow.
  static GRAIN_INLINE void prefetch_to_change(const position& at) noexcept {
    if (at.node != nullptr) at.node->prefetch_to_shift(at.index);
  }

  // `key` is a K or, where the tree keeps no key objects, a bytes_view.
  template <class Key>
  [[nodiscard]] bool insert(Context& context, const position& at, const Key& key,
                            const auto& value) noexcept {
    const auto probe = context.probe(key);
    leaf_box* box = nullptr;
    if (leaf::keys_type::has_box(probe.size)) {
      box = edits::box_for(key, context.allocator(), [&](const auto& from) {
        return context.template create<leaf_box>(from);
      });
      if (box == nullptr) return false;
    }
    if (at.node != nullptr && insert_if_room(*at.node, at.index, probe, box, value)) [[likely]] {
      return true;
    }
    if (insert_growing(context, at, probe, box, value)) return true;
    context.destroy(box);
    return false;
  }

  GRAIN_INLINE void erase(Context& context, const position& at, size_t count) noexcept {
    if (edits::needs_mending(at.node->size() - count, count) &&
        !persistent::is_leaf(root_.load(relaxed))) [[unlikely]] {
      return erase_shrinking(context, at, count);
    }
    erase_from_leaf(context, at, count);
  }

  template <direction Way, class Probe, class Reader, class Visit>
  bool walk(const Context& context, const Probe* from, Reader reader,
            Visit&& visit) const noexcept {
    const link top = root_.load(relaxed);
    return top == 0 || walk_below<Way>(context, top, from, reader, visit);
  }

  // Whether split() has two keys to divide.
  [[nodiscard]] bool can_split() const noexcept {
    const link top = root_.load(relaxed);
    return top != 0 && (!persistent::is_leaf(top) || persistent::as<leaf>(top)->size() >= 2);
  }

  // It can_split(). The result is empty if memory has run out.
  [[nodiscard]] auto split_key(Context& context) const noexcept {
    return edits::split_key(root_.load(relaxed), context.allocator());
  }

  [[nodiscard]] bool split(Context& context, byte_btree& left, byte_btree& right) noexcept {
    link parts[2];
    if (edit(context, [&](draft& nodes) -> link {
          return edits::split(nodes, root_.load(relaxed), parts) ? parts[0] : 0;
        })) {
      root_.store(0, relaxed);
      left.root_.store(parts[0], relaxed);
      right.root_.store(parts[1], relaxed);
      return true;
    }
    return false;
  }

  [[nodiscard]] bool join(Context& context, byte_btree& left, const K& bound,
                          byte_btree& right) noexcept {
    const link lower = left.root_.load(relaxed);
    const link upper = right.root_.load(relaxed);
    if (lower == 0 || upper == 0) {
      root_.store(lower | upper, relaxed);
    } else if (!edit(context, [&](draft& nodes) {
                 return edits::join(nodes, context, lower, bound, upper);
               })) {
      return false;
    }
    left.root_.store(0, relaxed);
    right.root_.store(0, relaxed);
    return true;
  }

  // These two are as in seq/btree.h. A branch may be left with few children, until an erase of one
  // of them merges it.

  void take(byte_btree& other) noexcept { root_.store(other.root_.exchange(0, relaxed), relaxed); }

  template <class From, class To, class Reserve, class Keep>
  size_t unlink_between(Context& context, const From& from, const To* to, Reserve reserve,
                        Keep keep) noexcept {
    const auto way = path_to(context, from);
    const auto [level, first, last] = children_between(context, way, to);
    if (first == last || !reserve(last - first)) return 0;
    branch& parent = *way.nodes[level];
    size_t count = 0;
    for (size_t i = first; i < last; ++i) {
      byte_btree subtree;
      subtree.root_.store(*parent.payload(i), relaxed);
      count += count_items(*parent.payload(i));
      keep(subtree);
    }
    // A box is retired once it is unlinked.
    branch_box* boxes[branch::capacity];
    size_t box_count = 0;
    parent.for_each_box(first - 1, last - 1, [&](branch_box* box) { boxes[box_count++] = box; });
    parent.erase(first, last - first);
    while (box_count != 0) discard_box(context, boxes[--box_count]);
    return count;
  }

  // These two are as in seq/btree.h too. The boxes of long keys stay where they are.

  [[nodiscard]] bool is_quick_to_gather() const noexcept {
    const link top = root_.load(relaxed);
    return top == 0 || edits::height(top) <= 1;
  }

  template <class IsHere>
  [[nodiscard]] bool gather(Context& context, const IsHere& is_here) noexcept {
    if (root_.load(relaxed) == 0) return true;
    const auto bring = [&](link to, auto put) {
      return persistent::is_leaf(to)
                 ? bring_here(context, persistent::as<leaf>(to), is_here, put)
                 : bring_here(context, persistent::as<branch>(to), is_here, put);
    };
    if (!bring(root_.load(relaxed), [&](link copy) { root_.store(copy, relaxed); })) return false;
    if (persistent::is_leaf(root_.load(relaxed))) return true;
    branch& parent = *persistent::as<branch>(root_.load(relaxed));
    for (size_t i = 0; i < parent.size(); ++i) {
      const auto put = [&](link copy) { overwrite<Context::optimistic>(parent.payload(i), copy); };
      if (!bring(*parent.payload(i), put)) return false;
    }
    return true;
  }

  void clear(Context& context) noexcept {
    const link top = root_.load(relaxed);
    if (top == 0) return;
    root_.store(0, relaxed);
    const auto discard_with_boxes = [&](auto* node) {
      node->for_each_box(0, node->key_count(), [&](auto* box) { discard_box(context, box); });
      discard(context, node);
    };
    edits::for_each_node(top, [&](link to) {
      if (persistent::is_leaf(to)) return discard_with_boxes(persistent::as<leaf>(to));
      discard_with_boxes(persistent::as<branch>(to));
    });
  }

  [[nodiscard]] bool check(const Context& context) const noexcept {
    const link top = root_.load(relaxed);
    return top == 0 || edits::check(context, top, nullptr, nullptr);
  }

 private:
  struct maker {
    template <class Node, class... Args>
    Node* create(const Args&... args) noexcept {
      Node* node = context.template create<Node>(args...);
      if (node != nullptr) node->kind = Node::own_kind;
      return node;
    }

    void destroy(persistent::node_header* node) noexcept {
      if (node->kind == persistent::leaf_kind) return context.destroy(static_cast<leaf*>(node));
      if (node->kind == persistent::branch_kind) return context.destroy(static_cast<branch*>(node));
      context.destroy(static_cast<branch_box*>(node));
    }

    void retire(persistent::node_header* chain) noexcept {
      while (chain != nullptr) {
        persistent::node_header* node = std::exchange(chain, chain->next);
        if (node->kind == persistent::leaf_kind) {
          discard(context, static_cast<leaf*>(node));
        } else if (node->kind == persistent::branch_kind) {
          discard(context, static_cast<branch*>(node));
        } else {
          discard_box(context, static_cast<branch_box*>(node));
        }
      }
    }

    Context& context;
  };
  using draft = persistent::draft<maker, edits::most_replaced>;

  static size_t count_items(link to) noexcept {
    if (persistent::is_leaf(to)) return persistent::as<leaf>(to)->size();
    branch& parent = *persistent::as<branch>(to);
    for (size_t i = 0; i < parent.size(); ++i) {
      __builtin_prefetch(reinterpret_cast<const void*>(*parent.payload(i)));
    }
    size_t count = 0;
    for (size_t i = 0; i < parent.size(); ++i) count += count_items(*parent.payload(i));
    return count;
  }

  // Calls put(link to a copy), unless the node is here. False if memory has run out.
  template <class Node, class IsHere, class Put>
  static bool bring_here(Context& context, Node* node, const IsHere& is_here, Put put) noexcept {
    if (is_here(node)) return true;
    Node* copy = maker{context}.template create<Node>(node);
    if (copy == nullptr) return false;
    put(persistent::link_to(copy));
    discard(context, node);
    return true;
  }

  // Makes change(draft) the root, unless that is zero.
  template <class Change>
  bool edit(Context& context, Change change) noexcept {
    maker nodes{context};
    draft made(nodes);
    const link top = change(made);
    if (top == 0) return false;
    root_.store(top, relaxed);
    made.commit();
    return true;
  }

  template <class Reader>
  static GRAIN_INLINE link load_child(branch& parent, size_t i) noexcept {
    return Reader::optimistic ? racy_value(parent.payload(i)) : *parent.payload(i);
  }

  template <class Probe>
  [[nodiscard]] typename edits::path path_to(const Context& context,
                                             const Probe& probe) const noexcept {
    typename edits::path way;
    way.seek(context, root_.load(relaxed), __builtin_addressof(probe));
    return way;
  }

  template <class Probe>
  GRAIN_NOINLINE bool insert_growing(Context& context, const position& at, const Probe& probe,
                                     leaf_box* box, const auto& value) noexcept {
    return edit(context, [&](draft& nodes) -> link {
      if (at.node != nullptr) {
        return edits::insert_splitting(nodes, path_to(context, probe), *at.node, at.index, probe,
                                       box, value);
      }
      const bool is_short = probe.size <= leaf::keys_type::small_heap_size / 2;
      auto* first = nodes.template make<leaf>(is_short ? leaf_size::small : leaf_size::full);
      if (first == nullptr) return 0;
      insert_packing(*first, 0, probe, box, value);
      return persistent::link_to(first);
    });
  }

  static void discard(Context& context, branch* node) noexcept { context.discard(node); }

  // Its block starts before its container_node, so the context cannot free it without its type.
  static void discard(Context& context, leaf* node) noexcept {
    if constexpr (Context::optimistic) {
      context.retire(node, first_kind + 2);
    } else {
      context.destroy(node);
    }
  }

  static void discard_box(Context& context, leaf_box* box) noexcept {
    if constexpr (!Context::optimistic && has_plain_destructor<K>) {
      context.destroy(box);
    } else if constexpr (order::is_text) {
      context.retire(box, first_kind, 1 + box->key.size() / 256);  // So that long ones go sooner.
    } else {
      context.retire(box, first_kind);
    }
  }

  static void discard_box(Context& context, branch_box* box) noexcept {
    context.retire(box, first_kind + 1);
  }

  static GRAIN_INLINE void erase_from_leaf(Context& context, const position& at,
                                           size_t count) noexcept {
    // A box is retired once it is unlinked, and so after the leaf has changed.
    leaf_box* boxes[leaf::capacity];
    size_t box_count = 0;
    at.node->for_each_box(at.index, at.index + count,
                          [&](leaf_box* box) { boxes[box_count++] = box; });
    at.node->erase(at.index, count);
    while (box_count != 0) discard_box(context, boxes[--box_count]);
  }

  GRAIN_NOINLINE void erase_shrinking(Context& context, const position& at, size_t count) noexcept {
    const auto way = path_to(context, context.probe(*at.node->key(at.index)));
    erase_from_leaf(context, at, count);
    edit(context, [&](draft& nodes) { return edits::mend(nodes, way, *at.node, 0); });
  }

  // It returns false too if the reader has become invalid.
  template <direction Way, class Probe, class Reader, class Visit>
  static bool walk_below(const Context& context, link to, const Probe* from, Reader reader,
                         Visit& visit) noexcept {
    constexpr bool up = Way == direction::ascending;
    if (!reader.valid()) return false;
    if (persistent::is_leaf(to)) {
      leaf& node = *persistent::as<leaf>(to);
      if (from != nullptr) leaf::prefetch(&node);
      const size_t size = node.size();
      size_t edge = up ? 0 : size;
      if (from != nullptr) {
        edge = with_isa<true>([&](auto isa) GRAIN_INLINE_LAMBDA {
          return node.template rank<!up, 0>(context, *from, size, reader.on(isa));
        });
      }
      return edge == (up ? size : 0) || visit(node.items(up ? edge : 0, up ? size : edge, reader));
    }
    constexpr size_t step = up ? 1 : SIZE_MAX;
    branch& parent = *persistent::as<branch>(to);
    branch::prefetch(&parent);
    const size_t size = parent.size();
    size_t i = up ? 0 : size - 1;
    if (from != nullptr) {
      i = with_isa<true>([&](auto isa) GRAIN_INLINE_LAMBDA {
        return parent.child_for(context, *from, reader.on(isa));
      });
    }
    for (bool is_first = true; i < size; i += step, is_first = false) {
      const link child = load_child<Reader>(parent, i);
      // An optimistic walk is short. Any other loads whole leaves, one ahead.
      if (!Reader::optimistic && persistent::is_leaf(child)) {
        if (is_first) leaf::prefetch_items(persistent::as<leaf>(child));
        if (i + step < size) leaf::prefetch_items(persistent::as<leaf>(*parent.payload(i + step)));
      }
      if (!walk_below<Way>(context, child, is_first ? from : nullptr, reader, visit)) return false;
    }
    return true;
  }

  atomic<link> root_;  // Zero until the first insertion.
};

}  // namespace grain::detail
