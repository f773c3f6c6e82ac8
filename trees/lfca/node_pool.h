// The allocator, and a reserve of nodes that only removals may draw on.
//
// A removal copies a path too, so without a reserve a map that had filled its memory could never
// shrink. A removal replaces at least as many nodes of each kind as it makes, and freed nodes go to
// the reserve until it is whole again. Small leaves count as a kind of their own.
#pragma once

#include <grain/trees/lfca/nodes.h>
#include <grain/trees/node/block_size.h>

#include <new>

namespace grain::detail::lfca {

template <class Alloc>
class node_pool {
 public:
  constexpr explicit node_pool(const Alloc& alloc) noexcept : alloc_(alloc) {}

  // Nobody is using `other`, which is left with no reserve.
  node_pool(node_pool&& other) noexcept : alloc_(std::as_const(other.alloc_)) {
    for (size_t kind = 0; kind <= adaptation_kind; ++kind) {
      reserve& from = other.reserves_[kind];
      reserves_[kind].top.store(from.top.exchange(nullptr, relaxed), relaxed);
      reserves_[kind].size.store(from.size.exchange(0, relaxed), relaxed);
      reserves_[kind].owed.store(from.owed.exchange(0, relaxed), relaxed);
    }
  }

  Alloc& allocator() noexcept { return alloc_; }

  // Room for Node(args...), or null.
  template <class Node, class... Args>
  [[nodiscard]] GRAIN_INLINE void* take(bool for_removal, const Args&... args) noexcept {
    const size_t size = block_size_for<Node>(args...);
    void* block = alloc_.allocate(size, alignof(Node));
    if constexpr (is_reserved<Node>) {
      if (block == nullptr && for_removal) [[unlikely]] {
        return draw(reserve_for<Node>(size));
      }
    }
    return block;
  }

  template <class Node>
  GRAIN_INLINE void destroy(Node* node) noexcept {
    const size_t size = block_size_of(node);
    node->~Node();
    if constexpr (is_reserved<Node>) {
      if (reserve& kept = reserve_for<Node>(size); kept.owed.load(relaxed) > 0) [[unlikely]] {
        kept.owed.fetch_sub(1, relaxed);
        return put(kept, ::new (static_cast<void*>(node)) spare);
      }
    }
    alloc_.deallocate(node, size, alignof(Node));
  }

  // Grows the reserve to `count` Nodes of this size. False if memory has run out.
  template <class Node>
  [[nodiscard]] GRAIN_INLINE bool provide(size_t count,
                                          size_t size = full_size_of<Node>()) noexcept {
    reserve& kept = reserve_for<Node>(size);
    return kept.size.load(relaxed) >= count || grow(kept, count, size, alignof(Node));
  }

  // For the map's destructor.
  template <class Node>
  void give_back(size_t size = full_size_of<Node>()) noexcept {
    for (spare* block = reserve_for<Node>(size).top.load(relaxed); block != nullptr;) {
      alloc_.deallocate(std::exchange(block, block->next), size, alignof(Node));
    }
    if constexpr (has_two_sizes<Node>) {
      if (size != Node::small_size) give_back<Node>(Node::small_size);
    }
  }

 private:
  template <class Node>
  static constexpr bool is_reserved = Node::own_kind <= uint8_t{adaptation_kind} &&
                                      Node::own_kind != uint8_t{persistent::value_kind};

  struct spare {
    spare* next = nullptr;
  };

  struct reserve {
    atomic<spare*> top;
    atomic<uint32_t> size;  // When it is whole.
    atomic<int32_t> owed;
  };

  // Small leaves have the place of value boxes, which no removal makes.
  template <class Node>
  GRAIN_INLINE reserve& reserve_for(size_t size) noexcept {
    return reserves_[size == full_size_of<Node>() ? Node::own_kind
                                                  : uint8_t{persistent::value_kind}];
  }

  GRAIN_COLD bool grow(reserve& kept, size_t count, size_t size, size_t align) noexcept {
    while (kept.size.load(relaxed) < count) {
      void* block = alloc_.allocate(size, align);
      if (block == nullptr) return false;
      put(kept, ::new (block) spare);
      kept.size.fetch_add(1, relaxed);
    }
    return true;
  }

  // Takes the whole stack, which is safe from ABA, and puts the rest back.
  GRAIN_COLD static void* draw(reserve& kept) noexcept {
    spare* first = kept.top.exchange(nullptr, acquire);  // Pairs with the release in put().
    if (first == nullptr) return nullptr;
    for (spare* rest = first->next; rest != nullptr;) put(kept, std::exchange(rest, rest->next));
    kept.owed.fetch_add(1, relaxed);
    return first;
  }

  GRAIN_COLD static void put(reserve& kept, spare* block) noexcept {
    block->next = kept.top.load(relaxed);
    // Release: pairs with the acquire in draw(), for the link and the block's past.
    while (!kept.top.compare_exchange(block->next, block, release, relaxed)) {
    }
  }

  [[no_unique_address]] Alloc alloc_;
  reserve reserves_[adaptation_kind + 1];
};

}  // namespace grain::detail::lfca
