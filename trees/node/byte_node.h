// A leaf, a branch or a route node for keys of any length: byte_keys, and a payload for each.
//
// A branch has one key fewer than it has children, since the first child needs no bound. Boxes
// belong to the tree, and a node only names them.
//
// A leaf's keys and payloads lie past the end of its object, in a block of one of two sizes.
#pragma once

#include <grain/lib/panic.h>
#include <grain/trees/keys/string_key.h>
#include <grain/trees/node/byte_keys.h>
#include <grain/trees/node/fat_node.h>

namespace grain::detail {

// Stands in for a pointer to a node's keys. It gives key objects if there are any, and else copies.
template <class Node, bool Optimistic>
struct byte_key_pointer {
  using K = typename Node::key_type;

  GRAIN_INLINE decltype(auto) operator[](size_t i) const noexcept {
    static_assert(!Optimistic, "an optimistic reader takes a key_snapshot");
    if constexpr (Node::boxes) {
      return std::as_const(node->keys.box(first + i)->key);
    } else {
      return (*this + i).assemble();
    }
  }
  GRAIN_INLINE decltype(auto) operator*() const noexcept { return (*this)[0]; }
  GRAIN_INLINE byte_key_pointer operator+(size_t n) const noexcept { return {node, first + n}; }

  [[nodiscard]] GRAIN_INLINE assembled_key<K> assemble() const noexcept {
    assembled_key<K> key;
    assemble_in(key);
    return key;
  }

  GRAIN_INLINE void assemble_in(assembled_key<K>& key) const noexcept {
    const auto* box = node->keys.template load<Optimistic>(first, key.start);
    key.start.bytes[key.start.size] = 0;
    key.whole = box != nullptr ? __builtin_addressof(box->key) : nullptr;
  }

  const Node* node;
  size_t first;
};

template <class K, class Node>
class key_snapshot<K, byte_key_pointer<Node, true>> {
 public:
  GRAIN_INLINE void load(byte_key_pointer<Node, true> from) noexcept {
    if constexpr (Node::boxes) {
      key_ = from.node->keys.template box<true>(from.first);
    } else {
      from.assemble_in(key_);
    }
  }

  [[nodiscard]] GRAIN_INLINE const auto& get() const noexcept {
    if constexpr (Node::boxes) {
      return key_->key;
    } else {
      return key_;
    }
  }

  [[nodiscard]] GRAIN_INLINE bool points_into(container_tag) const noexcept {
    if constexpr (Node::boxes) {
      return true;
    } else {
      return key_.whole != nullptr;
    }
  }

 private:
  std::conditional_t<Node::boxes, const typename Node::box_type*, assembled_key<K>> key_;
};

template <class Order, class Payload, class Box, bool Boxes, class Layout, bool Racy>
class alignas(max_of(alignof(Payload), cache_line)) byte_node : public fat_header {
  static constexpr bool is_branch = !Layout::is_leaf;

 public:
  using key_type = typename Order::key_type;
  using box_type = Box;
  using layout = Layout;
  using keys_type = byte_keys<Order, Box, Boxes, Layout, Racy>;
  static constexpr bool boxes = Boxes;
  static constexpr size_t capacity = Layout::capacity;
  static constexpr size_t min_fill = max_of(capacity / 4, 1);  // Below it, a merge is tried.
  static constexpr size_t keyless = is_branch ? 1 : 0;         // Slots before the first key.

  template <bool Optimistic>
  using run = item_run<key_type, Payload, byte_key_pointer<byte_node, Optimistic>>;

  byte_node() noexcept { keys.clear(); }
  explicit byte_node(leaf_size chosen) noexcept : keys(chosen) { keys.clear(); }
  ~byte_node() { destroy_slots(payload(0), size()); }

  [[nodiscard]] GRAIN_INLINE bool is_small() const noexcept { return keys.is_small(); }
  // It is `capacity` unless this is small.
  [[nodiscard]] GRAIN_INLINE size_t slot_count() const noexcept { return keys.format().slots; }

  [[nodiscard]] GRAIN_INLINE size_t size() const noexcept { return count.load(relaxed); }
  [[nodiscard]] GRAIN_INLINE size_t key_count() const noexcept {
    const size_t held = size();
    return held > keyless ? held - keyless : 0;
  }
  GRAIN_INLINE Payload* payload(size_t i) noexcept {
    if constexpr (is_branch || std::is_same_v<Payload, no_value>) {
      return payloads_.at(i);
    } else {
      return reinterpret_cast<Payload*>(reinterpret_cast<char*>(this) + keys.format().payloads) + i;
    }
  }

  // The key in slot `i`: a pointer, or something like one. It is not for optimistic readers.
  [[nodiscard]] GRAIN_INLINE auto key(size_t i) const noexcept {
    if constexpr (Boxes) {
      return __builtin_addressof(std::as_const(keys.box(i - keyless)->key));
    } else {
      return byte_key_pointer<byte_node, false>{this, i - keyless};
    }
  }

  template <class Reader>
  GRAIN_INLINE run<Reader::optimistic> items(size_t first, size_t last, Reader) noexcept {
    return {{this, first}, payload(first), last - first};
  }

  template <class Isa = scalar_isa>
  static GRAIN_INLINE void prefetch(const void* node) noexcept {
    keys_type::template prefetch<!is_branch>(node);
  }

  // These two ask for no more than one search reads: the heads, and then the records that tie.
  static GRAIN_INLINE void prefetch_keys(const void* node) noexcept {
    keys_type::template prefetch<false>(node);
  }
  template <class Probe, class Reader>
  GRAIN_INLINE void prefetch_match([[maybe_unused]] const Probe& probe, Reader) const noexcept {
    if constexpr (is_byte_probe<Probe>) keys.template prefetch_ties<Reader>(probe, size());
  }

  // For a walk, which reads it all.
  static GRAIN_INLINE void prefetch_items(const void* node) noexcept {
    detail::prefetch<0, min_of(Layout::size_of(Layout::full), 32 * cache_line)>(node);
  }

  // These three are as in fat_node.

  template <class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE node_position<Payload> find(const Order& order, const Probe& probe,
                                                         Reader reader) noexcept {
    const size_t held = size();
    const key_match match = search(order, probe, held, reader);
    if constexpr (debug && Order::hooked && is_byte_probe<Probe>) {
      check_bytes(order, probe, match, held, reader);
    }
    return {match.index, payload(min_of(match.index, slot_count() - 1)), match.is_equal};
  }

  template <bool Past, size_t First, class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE size_t rank(const Order& order, const Probe& probe, size_t held,
                                         Reader reader) const noexcept {
    static_assert(First == 0 && !is_branch);
    const key_match match = search(order, probe, held, reader);
    return match.index + (Past && match.is_equal ? 1 : 0);
  }

  template <bool At = true, class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE size_t child_for(const Order& order, const Probe& probe,
                                              Reader reader) const noexcept {
    const key_match match = search(order, probe, key_count(), reader);
    return match.index + (At && match.is_equal ? 1 : 0);
  }

  // Changes.

  GRAIN_INLINE void prefetch_to_shift(size_t i) noexcept {
    const auto last = static_cast<size_t>(min_of(size(), slot_count() - 1));
    keys.claim(i, last);
    claim_slots<Layout::sizes::payload_size, capacity>(payload(0), i, last);
  }

  // Inserts at slot `i`, if it can without packing the heap.
  GRAIN_INLINE bool try_insert(size_t i, const encoded_key& key, Box* box,
                               const auto& value) noexcept {
    const size_t held = size();
    if (held == slot_count() || held == keyless || !keys.takes(key)) return false;
    keys.move_slots(i - keyless + 1, i - keyless, held - i);
    keys.put(i - keyless, key, box);
    insert_payload(i, value);
    return true;
  }

  // For a node whose keys include that of the new slot already.
  GRAIN_INLINE void insert_payload(size_t i, const auto& value) noexcept {
    const size_t held = size();
    relocate_slots<Racy>(payload(i + 1), payload(i), held - i, false);
    if constexpr (!std::is_same_v<Payload, no_value>) construct_copy<Racy>(payload(i), value);
    resize(held + 1);
  }

  // The same at the end of a node that nobody else sees yet.
  template <class Value>
  GRAIN_INLINE void append_payload(Value&& value) noexcept {
    if constexpr (is_value_maker<std::remove_cvref_t<Value>>) {
      construct_copy<false>(payload(size()), value);
    } else if constexpr (!std::is_same_v<Payload, no_value>) {
      ::new (static_cast<void*>(payload(size()))) Payload(std::forward<Value>(value));
    }
    resize(size() + 1);
  }

  // A branch's first child takes the second's key with it.
  GRAIN_INLINE void erase(size_t i, size_t n) noexcept {
    const size_t held = size();
    const size_t first_key = i < keyless ? 0 : i - keyless;
    if (held > n) keys.move_slots(first_key, first_key + n, held - keyless - first_key - n);
    destroy_slots(payload(i), n);
    relocate_slots<Racy>(payload(i), payload(i + n), held - i - n, true);
    resize(held - n);
  }

  // For a new node of the same size.
  GRAIN_INLINE void copy_from(byte_node& original) noexcept {
    const size_t held = original.size();
    keys.copy_from(original.keys, original.key_count());
    copy_slots<Racy>(payload(0), original.payload(0), held);
    resize(held);
  }

  // Calls use(box) for the boxes of keys `first` up to `last`.
  template <class Use>
  GRAIN_INLINE void for_each_box(size_t first, size_t last, Use use) const noexcept {
    for (size_t i = first; i < last; ++i) {
      if (Box* box = keys.box(i)) use(box);
    }
  }

  // Whether the keys ascend, and a search finds each.
  [[nodiscard]] bool is_sorted(const Order& order) const noexcept {
    for (size_t i = keyless; i < size(); ++i) {
      if (i > keyless && !order.less(*key(i - 1), *key(i))) return false;
      const key_match match = search(order, *key(i), key_count(), stable_reader<>{});
      if (!match.is_equal || match.index != i - keyless) return false;
    }
    return true;
  }

  keys_type keys;

 private:
  GRAIN_INLINE void resize(size_t n) noexcept { count.store(static_cast<uint16_t>(n), relaxed); }

  template <class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE key_match search(const Order& order, const Probe& probe, size_t held,
                                              Reader reader) const noexcept {
    if constexpr (is_byte_probe<Probe>) {
      return keys.search(order, probe, held, reader);
    } else if constexpr (Order::template has_bytes<Probe>) {
      return search_for_key(order, probe, held, reader.on(scalar_isa{}));
    } else {
      // Only the comparator knows this type, so the search goes by the key objects.
      const auto sign_at = [&](size_t i) {
        const Box* box = keys.template box<Reader::optimistic>(i);
        return reader.valid() ? order.compare(probe, box->key) : 0;
      };
      const size_t i = partition_point(0, held, [&](size_t n) { return sign_at(n) > 0; });
      return {i, i != held && sign_at(i) == 0};
    }
  }

  template <class Key, class Reader>
  [[nodiscard]] GRAIN_NOINLINE key_match search_for_key(const Order& order, const Key& key,
                                                        size_t held, Reader reader) const noexcept {
    return keys.search(order, order.probe(key), held, reader);
  }

  // Panics unless the comparator too puts the probe where its bytes did.
  template <class Probe, class Reader>
  GRAIN_NOINLINE void check_bytes(const Order& order, const Probe& probe, key_match match,
                                  size_t held, Reader reader) const noexcept {
    const auto is_on_side = [&](size_t i, int side) {
      const Box* box = keys.template box<Reader::optimistic>(i);
      return !reader.valid() || order.compare(probe, box->key) == side;
    };
    GRAIN_ASSERT((match.index == 0 || is_on_side(match.index - 1, 1)) &&
                     (match.index >= held || is_on_side(match.index, match.is_equal ? 0 : -1)),
                 "key_bytes() orders two keys otherwise than the comparator does");
  }

  [[no_unique_address]] slots<std::conditional_t<is_branch, Payload, no_value>, capacity, Racy>
      payloads_;
};

// Calls use(box) for each box of a node of any kind.
template <class Node, class Use>
GRAIN_INLINE void for_each_box(const Node& node, [[maybe_unused]] Use use) noexcept {
  if constexpr (requires { typename Node::box_type; }) node.for_each_box(0, node.key_count(), use);
}

}  // namespace grain::detail
