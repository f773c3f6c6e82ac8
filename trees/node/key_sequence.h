// Packing keys of any length into nodes: the one way in which a byte_node is built, halved or
// merged.
#pragma once

#include <grain/trees/node/byte_node.h>

#include <initializer_list>

namespace grain::detail {

// Keys in order: some of one node, perhaps one from elsewhere, and then some of the same or the
// next.
template <class Node>
class key_sequence {
  using box = typename Node::box_type;
  using keys = typename Node::keys_type;

 public:
  // All of a node's keys.
  explicit key_sequence(const Node& only) noexcept
      : left_(only), right_(only), left_end_(only.key_count()), right_start_(left_end_) {}

  // The same, with `added` before its key `i`.
  key_sequence(const Node& only, size_t i, const encoded_key& added, box* its_box) noexcept
      : left_(only), right_(only), added_(&added), box_(its_box), left_end_(i), right_start_(i) {}

  // Those of two neighbours, with `between` there unless it is null.
  key_sequence(const Node& left, const loose_key<box>* between, const Node& right) noexcept
      : left_(left),
        right_(right),
        added_(between),
        box_(between != nullptr ? between->box : nullptr),
        left_end_(left.key_count()),
        right_start_(0) {}

  [[nodiscard]] size_t size() const noexcept {
    return right_offset() + right_.key_count() - right_start_;
  }

  GRAIN_INLINE void load(size_t i, loose_key<box>& to) const noexcept {
    if (i == left_end_ && added_ != nullptr) {
      static_cast<encoded_key&>(to) = *added_;
      to.box = box_;
    } else if (i < left_end_) {
      to.box = left_.keys.load(i, to);
    } else {
      to.box = right_.keys.load(i - right_offset() + right_start_, to);
    }
    __builtin_memset(to.bytes + to.size, 0, sizeof(uint64_t));
  }

  // Whether keys `first` up to `last` fill no more than `eighths` of a full-sized node.
  [[nodiscard]] bool fits(size_t first, size_t last, size_t eighths = 8) const noexcept {
    return fits_in(first, last, Node::capacity, keys::heap_size * eighths / 8);
  }

  // The same for a node with so many slots and bytes of heap.
  [[nodiscard]] bool fits_in(size_t first, size_t last, size_t slots, size_t room) const noexcept {
    if (last - first + Node::keyless > slots) return false;
    const size_t prefix = prefix_size(first, last);
    size_t bytes = prefix;
    for (size_t i = first; i < last; ++i) bytes += keys::record_size(size_of(i), prefix);
    return bytes <= room;
  }

  // They must fit.
  template <class Keys>
  void pack(size_t first, size_t last, Keys& to) const noexcept {
    loose_key<box> key;
    for (size_t i = first; i < last; ++i) {
      load(i, key);
      if (i == first) to.reset(key, prefix_size(first, last));
      to.put(i - first, key, key.box);
    }
  }

  // How many keys stay on the left when they are divided between two nodes, as near to `wanted` as
  // fits. In a branch, the next goes up to the parent.
  [[nodiscard]] size_t cut_near(size_t wanted) const noexcept {
    const auto is_good = [&](size_t cut) {
      return cut + Node::keyless != 0 && cut < size() && fits(0, cut) &&
             fits(cut + Node::keyless, size());
    };
    for (size_t away = 0; away <= size(); ++away) {
      if (is_good(wanted + away)) return wanted + away;
      if (away != 0 && away <= wanted && is_good(wanted - away)) return wanted - away;
    }
    grain_host_panic("a node's keys do not fit in two nodes");
  }

  // A cut near the middle at which the separator is short. It keeps keys that share much together,
  // which lengthens both halves' prefixes.
  [[nodiscard]] size_t best_cut() const noexcept {
    const size_t reach = size() / 8;
    size_t best = size() / 2;
    size_t shortest = separator_size(best);
    for (size_t away = 1; away <= reach; ++away) {
      for (const size_t cut : {size() / 2 - away, size() / 2 + away}) {
        const size_t length = separator_size(cut);
        if (length >= shortest) continue;
        shortest = length;
        best = cut;
      }
    }
    return cut_near(best);
  }

  // How many bytes of key `cut` it takes to tell it from all before it.
  [[nodiscard]] size_t separator_size(size_t cut) const noexcept {
    return Node::keyless != 0 ? size_of(cut) : prefix_size(cut - 1, cut + 1) + 1;
  }

 private:
  [[nodiscard]] size_t right_offset() const noexcept {
    return left_end_ + (added_ != nullptr ? 1 : 0);
  }

  [[nodiscard]] GRAIN_INLINE size_t size_of(size_t i) const noexcept {
    if (i < left_end_) return left_.keys.size_of(i);
    if (i < right_offset()) return added_->size;
    return right_.keys.size_of(i - right_offset() + right_start_);
  }

  [[nodiscard]] GRAIN_NOINLINE size_t prefix_size(size_t first, size_t last) const noexcept {
    if (first == last) return 0;
    loose_key<box> ends[2];
    load(first, ends[0]);
    load(last - 1, ends[1]);
    return common_prefix(ends[0], ends[1]);
  }

  const Node& left_;
  const Node& right_;
  const encoded_key* added_ = nullptr;
  box* box_ = nullptr;
  size_t left_end_;
  size_t right_start_;
};

// Inserts at slot `i` by packing the node's heap anew. False, with no change, if the node would be
// left so full that it is better split or, if it is small, replaced.
template <class Node, class Payload>
GRAIN_NOINLINE bool insert_packing(Node& node, size_t i, const encoded_key& key,
                                   typename Node::box_type* box, const Payload& value) noexcept {
  const key_sequence<Node> all(node, i - Node::keyless, key, box);
  if (!all.fits_in(0, all.size(), node.slot_count(), node.keys.own_heap_size() * 7 / 8))
    return false;
  typename Node::keys_type::unshared packed;
  all.pack(0, all.size(), packed);
  node.keys.copy_from(packed, all.size());
  node.insert_payload(i, value);
  return true;
}

// Inserts at slot `i`, unless the node must be split or replaced.
template <class Node, class Payload>
GRAIN_INLINE bool insert_if_room(Node& node, size_t i, const encoded_key& key,
                                 typename Node::box_type* box, const Payload& value) noexcept {
  return node.try_insert(i, key, box, value) || insert_packing(node, i, key, box, value);
}

}  // namespace grain::detail
