// One element of the skip list's index: it stands over a node, on one level.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/racy.h>
#include <grain/trees/cf/item.h>

#include <initializer_list>
#include <new>

namespace grain::detail::cf {

// `Node` derives from `Anchor`. An index item over the list's head, which is no node and has no
// key, starts each level.
template <class Anchor, class Node, class K>
struct index_item : retirable {
  static constexpr bool copies_keys = std::is_trivially_copyable_v<K> && sizeof(K) <= 16;

  index_item(uint8_t on, Anchor* over, index_item* below) noexcept
      : retirable(kind::index_item), level(on), down(below), owner(over) {}
  index_item(uint8_t on, Node* over, index_item* below) noexcept
      : index_item(on, static_cast<Anchor*>(over), below) {
    if constexpr (copies_keys) ::new (copy.bytes) K(over->key);
  }

  [[nodiscard]] GRAIN_INLINE index_item* next() const noexcept {
    return right.load(acquire);  // Pairs with the releases in skip_index::thin() and lower().
  }

  GRAIN_INLINE const K& key() noexcept {
    if constexpr (copies_keys) {
      return copy.get();
    } else {
      return static_cast<Node*>(owner)->key;
    }
  }

  // A search that goes down here needs two elements of the level below, and can fetch both at
  // once if it knows the second. That is only a guess, and is never followed.
  void expect(const void* second) noexcept {
    const auto distance = static_cast<intptr_t>(reinterpret_cast<uintptr_t>(second) - address());
    const auto words = static_cast<int32_t>(distance / 8);
    if (guess.load(relaxed) != words) guess.store(words, relaxed);
  }

  GRAIN_INLINE void prefetch(const void* first) const noexcept {
    const uintptr_t second = address() + static_cast<uintptr_t>(guess.load(relaxed)) * 8;
    for (const uintptr_t element : {reinterpret_cast<uintptr_t>(first), second}) {
      __builtin_prefetch(reinterpret_cast<const void*>(element + 8));
      __builtin_prefetch(reinterpret_cast<const void*>(element + 40));
    }
  }

  [[nodiscard]] uintptr_t address() const noexcept { return reinterpret_cast<uintptr_t>(this); }

  const uint8_t level;  // It counts dropped levels too. Wrapping round only stops a search early.
  atomic<uint8_t> region;  // On the crown's lowest level, while the list is divided.
  atomic<int32_t> guess;
  index_item* const down;
  atomic<index_item*> right;
  [[no_unique_address]] std::conditional_t<copies_keys, unchecked<K>, nothing> copy;
  Anchor* owner;  // It changes only when the map is moved.
};

}  // namespace grain::detail::cf
