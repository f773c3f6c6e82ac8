// Maps whose keys lie in the nodes for keys of any length, made to report how their leaves change.
#pragma once

#include <grain/trees/ca_map.h>
#include <grain/trees/key_writer.h>

#include <span>
#include <string>

#include "tests/verify/maps/lfca_map.h"

namespace grain::verify {

// Its bytes tie in pairs, and its heads in sixteens.
struct hooked_key : tracked {
  using tracked::tracked;

  void key_bytes(key_writer& out) const {
    out.add(uint8_t(number() / 16));
    out.add(uint32_t{0});
    out.add(uint8_t(number() % 16 / 2));
  }
};

inline goal byte_leaf_goals[] = {
    {"a key at a leaf's end has it packed anew"},
    {"a leaf is split"},
    {"two leaves are merged"},
    {"an empty leaf is removed"},
    {"a leaf is split for lack of bytes"},
    {"a leaf's heap is packed to make room"},
};

// For keys that are too short to fill a heap.
inline constexpr std::span<goal> short_key_goals{byte_leaf_goals, 4};

inline goal small_leaf_goals[] = {{"a small leaf is replaced by a larger one"}};

// What a leaf was like before a change, to compare with the one that covers the key afterwards.
class leaf_watch {
 public:
  template <class Leaf>
  leaf_watch(const Leaf& leaf, size_t index, const detail::encoded_key& key)
      : size_(leaf.size()),
        is_small_(leaf.is_small()),
        has_slot_(size_ != Leaf::capacity),
        takes_key_(leaf.keys.takes(key)),
        is_inside_(index != 0 && index != size_) {}

  template <class Leaf>
  void inserted(const Leaf& leaf) const {
    if (is_small_ && !leaf.is_small()) {
      reach(small_leaf_goals[0]);
    } else if (leaf.size() <= size_) {
      reach(byte_leaf_goals[1]);
      if (has_slot_) reach(byte_leaf_goals[4]);
    } else if (!takes_key_) {
      reach(byte_leaf_goals[is_inside_ ? 5 : 0]);  // A key between two others has their prefix.
    }
  }

  void erased(size_t count, size_t size) const {
    if (size > size_ - count) reach(byte_leaf_goals[size_ == count ? 3 : 2]);
  }

 private:
  size_t size_;
  bool is_small_;
  bool has_slot_;
  bool takes_key_;
  bool is_inside_;
};

// For ca_policy.
template <size_t Capacity>
struct watched_byte_btree : btree_container<Capacity> {
  template <class Context>
  struct type : detail::byte_btree<Context, Capacity> {
    using btree = detail::byte_btree<Context, Capacity>;
    using K = typename Context::key_type;

    template <class Key>
    [[nodiscard]] bool insert(Context& context, const typename btree::position& at, const Key& key,
                              const auto& value) noexcept {
      if (at.node == nullptr) return btree::insert(context, at, key, value);
      const leaf_watch before(*at.node, at.index, context.probe(key));
      if (!btree::insert(context, at, key, value)) return false;
      before.inserted(leaf_at(context, key));
      return true;
    }

    void erase(Context& context, const typename btree::position& at, size_t count) noexcept {
      const K key = detail::key_object<K>(*at.node->key(at.index));
      const leaf_watch before(*at.node, at.index, context.probe(key));
      btree::erase(context, at, count);
      before.erased(count, leaf_at(context, key).size());
    }

   private:
    template <class Key>
    [[nodiscard]] const auto& leaf_at(const Context& context, const Key& key) const noexcept {
      return *this->seek(context, context.probe(key), detail::stable_reader<>{}).node;
    }
  };
};

// Bases last long enough to grow branches, and garbage is soon freed.
template <size_t Capacity>
struct byte_ca_policy : test::restless_policy {
  using container = watched_byte_btree<Capacity>;
  static constexpr int uncontended = Capacity != 0 ? 80 : 5;
  static constexpr int contended = Capacity != 0 ? 1000 : 100;
  static constexpr unsigned sweep_period = Capacity != 0 ? 8 : 32;
};

// With these, keys are also copied out of the nodes, and searched in steps.
inline constexpr verb_set byte_node_verbs =
    searching_verbs | set_of({verb::pop_last, verb::next, verb::find_many});

template <class K, size_t Capacity>
using byte_ca_map = ca_map<K, two_words, less, lent_allocator, byte_ca_policy<Capacity>>;

template <class K, size_t Capacity, verb_set More = 0>
map_kind byte_ca_kind() {
  return kind_of<byte_ca_map<K, Capacity>, byte_node_verbs | More>();
}

template <class Policy>
map_kind byte_lfca_kind() {
  return kind_of<checked_lfca_map<std::string, uint64_t, Policy>,
                 byte_node_verbs | set_of({verb::clear})>({.lock_free = true});
}

}  // namespace grain::verify

template <size_t Capacity>
inline constexpr bool
    grain::detail::searches_encodings<grain::verify::watched_byte_btree<Capacity>> = true;
