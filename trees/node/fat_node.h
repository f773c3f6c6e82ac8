// A sorted array of keys, each with a payload: a B+tree's leaf or branch, or a route node. The
// payloads follow the keys, so that a search reads none of their lines.
#pragma once

#include <grain/lib/cpu.h>
#include <grain/trees/node/slots.h>
#include <grain/trees/node/sorted_keys.h>

namespace grain::detail {

// How many slots suit these types: four lines of keys, but not much over 2 KiB in all.
template <class K, class Payload>
constexpr size_t natural_capacity() noexcept {
  const size_t by_key = sizeof(K) <= 4 ? 60 : 30;
  const size_t by_size = 2048 / (sizeof(K) + sizeof(Payload));
  return by_size < 4 ? 4 : by_size < by_key ? by_size : by_key;
}

// The same for a B+tree's branch. Over 64-bit numbers it gets six lines of keys, which saves a
// level.
template <class Order, class K = typename Order::key_type>
constexpr size_t natural_fanout() noexcept {
  return (Order::is_integer || Order::prefixed) && sizeof(K) == 8 ? 46
                                                                  : natural_capacity<K, void*>();
}

// Where a key is or would be in a node. The payload can be read even if the key is absent, so that
// a lookup needs no branch: see select().
template <class Payload>
struct node_position {
  size_t index;
  Payload* payload;
  bool found;
};

template <class Order, class Payload, size_t Capacity, bool Racy>
class fat_node : public sorted_keys<Order, Capacity, Racy> {
  using K = typename Order::key_type;
  using keys = sorted_keys<Order, Capacity, Racy>;
  using keys::resize;
  static_assert(Capacity >= 4 && Capacity <= 1024, "a node holds from 4 to 1024 keys");

 public:
  static constexpr size_t capacity = Capacity;
  // A node that shrinks below this is balanced against a neighbour.
  static constexpr size_t min_fill = Capacity / 4 < 2 ? 2 : Capacity / 4;

  fat_node() noexcept {}
  ~fat_node() { destroy(0, size()); }

  using keys::size;
  [[nodiscard]] GRAIN_INLINE bool full() const noexcept { return size() == Capacity; }
  GRAIN_INLINE Payload* payload(size_t i) noexcept { return payloads_.at(i); }

  template <bool Optimistic>
  using run = item_run<K, Payload>;

  template <class Reader>
  GRAIN_INLINE item_run<K, Payload> items(size_t first, size_t last, Reader) noexcept {
    return {this->key(first), payload(first), last - first};
  }

  template <class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE node_position<Payload> find(const Order& order, const Probe& probe,
                                                         Reader reader) noexcept {
    const size_t held = size();
    const size_t i = this->template rank<false, 0>(order, probe, held, reader);
    return {i, payload(min_of(i, Capacity - 1)), this->matches(order, probe, i, held, reader)};
  }

  // In a branch, where each child has its lower bound beside it and slot 0's is not used: the child
  // that covers `probe` or, without `At`, the keys just below it.
  template <bool At = true, class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE size_t child_for(const Order& order, const Probe& probe,
                                              Reader reader) const noexcept {
    return this->template rank<At, 1>(order, probe, size(), reader) - 1;
  }

  // These two depend on the keys in a packed_leaf.
  [[nodiscard]] GRAIN_INLINE bool has_room_for(const K&) const noexcept { return !full(); }
  static constexpr size_t capacity_if_shared(const fat_node&, size_t) noexcept { return Capacity; }

  // Starts loading what a search and the choice of a payload will need, up to a point. A vector
  // search is about to load all its own lines anyway.
  template <class Isa = scalar_isa>
  static GRAIN_INLINE void prefetch(const void* node) noexcept {
    constexpr size_t limit = 8 * cache_line;
    constexpr size_t searched = round_up(min_of(keys::searched_bytes, limit), cache_line);
    constexpr size_t payloads = keys::key_bytes / cache_line * cache_line;
    if constexpr (!keys::template is_vectored<Isa>) detail::prefetch<0, searched>(node);
    if constexpr (Capacity * sizeof(Payload) <= limit && !std::is_same_v<Payload, no_value>) {
      detail::prefetch<(payloads < searched ? searched : payloads),
                       keys::key_bytes + Capacity * sizeof(Payload)>(node);
    }
  }

  // The same for a search alone.
  static GRAIN_INLINE void prefetch_keys(const void* node) noexcept {
    detail::prefetch<0, min_of(keys::searched_bytes, 8 * cache_line)>(node);
  }

  // Claims the lines that an insertion or an erasure at `i` will write.
  GRAIN_INLINE void prefetch_to_shift(size_t i) const noexcept {
    const size_t last = full() ? Capacity - 1 : size();
    this->claim_keys(i, last);
    payloads_.claim(i, last);
  }

  // The node must have room.
  void insert(size_t i, const K& new_key, const auto& new_payload) noexcept {
    const size_t old_size = size();
    relocate(i + 1, *this, i, old_size - i);
    this->construct_key(i, new_key);
    payloads_.construct(i, new_payload);
    resize(old_size + 1);
  }

  void erase(size_t i, size_t n) noexcept {
    const size_t old_size = size();
    destroy(i, n);
    relocate(i, *this, i + n, old_size - i - n);
    resize(old_size - n);
  }

  // Gives a new node as many of these sorted items as fit. There are at least `capacity`.
  template <class Items>
  void fill(const Items& from) noexcept {
    for (size_t i = 0; i < Capacity; ++i) {
      this->construct_key(i, from.key(i));
      payloads_.construct(i, from.value(i));
    }
    resize(Capacity);
  }

  // For a node that nobody else sees yet.
  GRAIN_INLINE void copy_from(const fat_node& original) noexcept {
    const size_t n = original.size();
    this->copy_keys(original, n);
    payloads_.copy_from(original.payloads_, n);
    resize(n);
  }

  // Moves items between this node and the next, until this one holds `keep` of them.
  void share(fat_node& right, size_t keep) noexcept {
    const size_t mine = size();
    const size_t theirs = right.size();
    if (keep < mine) {
      right.relocate(mine - keep, right, 0, theirs);
      right.relocate(0, *this, keep, mine - keep);
    } else if (keep > mine) {
      relocate(mine, right, 0, keep - mine);
      right.relocate(0, right, keep - mine, mine + theirs - keep);
    }
    resize(keep);
    right.resize(mine + theirs - keep);
  }

 private:
  void destroy(size_t i, size_t n) noexcept {
    this->destroy_keys(i, n);
    payloads_.destroy(i, n);
  }

  void relocate(size_t to, fat_node& source, size_t from, size_t n) noexcept {
    this->relocate_keys(to, source, from, n);
    payloads_.relocate(to, source.payloads_, from, n);
  }

  [[no_unique_address]] slots<Payload, Capacity, Racy> payloads_;
};

// Inserts into a node that has no room, moving all but `keep` of the items to the empty `right`.
template <class Node, class K, class Payload>
void insert_splitting(Node& left, Node& right, size_t keep, size_t i, const K& new_key,
                      const Payload& new_payload) noexcept {
  left.share(right, i < keep ? keep - 1 : keep);
  (i < keep ? left : right).insert(i < keep ? i : i - keep, new_key, new_payload);
}

// Moves all the items of two neighbours to the left and returns true, if that leaves room to spare
// so that the next insertion does not undo it. Otherwise evens the two out, if the halves fit.
template <class Node>
bool merge_or_even_out(Node& left, Node& right) noexcept {
  const size_t total = left.size() + right.size();
  const bool merge = total <= left.capacity_if_shared(right, total) * 3 / 4;
  if (merge || total <= 2 * left.capacity_if_shared(right, total / 2)) {
    left.share(right, merge ? total : total / 2);
  }
  return merge;
}

}  // namespace grain::detail
