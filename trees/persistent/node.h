// The nodes of the persistent containers, and the draft in which a new version is built.
//
// A published node never changes. An edit copies the nodes on its way and shares all the others
// with the old version, so it knows exactly which nodes it made and which it replaced.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/cpu.h>
#include <grain/lib/panic.h>
#include <grain/sync/retire_list.h>
#include <grain/trees/node/packed_leaf.h>
#include <grain/trees/node/reader.h>

#include <utility>

namespace grain::detail::persistent {

// A branch's address, or a leaf's with bit 0 set. An edit that ran out of memory returns zero.
using link = uintptr_t;

constexpr bool is_leaf(link to) noexcept { return (to & 1) != 0; }

template <class Node>
GRAIN_INLINE link link_to(Node* node) noexcept {
  return reinterpret_cast<link>(node) + (Node::ends_path ? 1 : 0);
}

template <class Node>
GRAIN_INLINE Node* as(link to) noexcept {
  return reinterpret_cast<Node*>(to - (Node::ends_path ? 1 : 0));
}

// A map numbers its own kinds of node from `other_kind` on.
enum node_kind : uint8_t { leaf_kind, branch_kind, route_kind, box_kind, value_kind, other_kind };

// The part of a node that its reclamation uses.
struct node_header : qsbr::node {
  node_header* next =
      nullptr;  // In its draft, and later in a bundle of garbage. Readers never look.
  uint64_t birth = 0;
  uint32_t version = 0;
  atomic<uint32_t> sharers;  // Its owners beyond the first. See lfca/loans.h.
  uint64_t total : 48 = 0;   // The items under a branch.
  uint64_t height : 8 = 0;   // The branches on the longest way down, this one included.
  uint64_t kind : 8 = 0;
};

// `node_header` takes the room of two slots in thirty.
template <class K, class Payload>
constexpr size_t wide_capacity(size_t chosen,
                               size_t natural = natural_capacity<K, Payload>()) noexcept {
  return chosen != 0 ? chosen : natural - natural / 30 * 2;
}

// A set's leaves are not packed, since its snapshots give references to the keys.
template <class Order, class Payload, size_t Capacity, uint8_t Kind>
using node_body = std::conditional_t<Kind == leaf_kind && !std::is_same_v<Payload, no_value>,
                                     leaf_node<Order, Payload, Capacity, false>,
                                     fat_node<Order, Payload, Capacity, false>>;

template <class Order, class Payload, size_t Capacity, uint8_t Kind>
struct wide_node : node_body<Order, Payload, Capacity, Kind>, node_header {
  static constexpr uint8_t own_kind = Kind;
  static constexpr bool ends_path = Kind == leaf_kind;

  wide_node() noexcept {}

  GRAIN_INLINE explicit wide_node(wide_node* original) noexcept {
    if constexpr (!ends_path) {
      total = original->total;
      height = original->height;
    }
    this->copy_from(*original);
  }
};

// One or more edits that are published together, or leave no trace. They replace at most `Room`
// nodes. `Maker` has create<Node>(arguments...), destroy(node_header*), and retire(node_header*)
// for a chain. If it has borrows(node), the nodes for which that holds are not its to retire.
template <class Maker, size_t Room>
class draft {
 public:
  explicit draft(Maker& maker) noexcept : maker_(maker) {}
  ~draft() {
    while (made_ != nullptr) maker_.destroy(std::exchange(made_, made_->next));
  }
  draft(const draft&) = delete;
  draft& operator=(const draft&) = delete;

  Maker& maker() noexcept { return maker_; }

  [[nodiscard]] bool has_made(const node_header* node) const noexcept {
    const node_header* one = made_;
    while (one != nullptr && one != node) one = one->next;
    return one != nullptr;
  }

  // These two return null if memory has run out.

  template <class Node, class... Args>
  [[nodiscard]] GRAIN_INLINE Node* make(const Args&... args) noexcept {
    Node* node = maker_.template create<Node>(args...);
    if (node != nullptr) static_cast<node_header*>(node)->next = std::exchange(made_, node);
    return node;
  }

  // A copy to change, which takes the place of `original`.
  template <class Node>
  [[nodiscard]] GRAIN_INLINE Node* edit(Node* original) noexcept {
    drop(original);
    return make<Node>(original);
  }

  // The new version has no place for `node`, which may be old or made here.
  GRAIN_INLINE void drop(node_header* node) noexcept {
    GRAIN_ASSERT(stale_count_ < Room, "an edit replaced more nodes than its draft has room for");
    prefetch_to_write(node);
    stale_[stale_count_++] = node;
  }

  // The new version is published. Only now are the replaced nodes this thread's to chain up: a
  // rival's draft may have named them too.
  GRAIN_INLINE void commit() noexcept {
    made_ = nullptr;
    node_header* chain = nullptr;
    while (stale_count_ != 0) {
      node_header* node = stale_[--stale_count_];
      if constexpr (requires { maker_.borrows(*node); }) {
        if (maker_.borrows(*node)) continue;
      }
      node->next = std::exchange(chain, node);
    }
    if (chain != nullptr) maker_.retire(chain);
  }

 private:
  Maker& maker_;
  node_header* made_ = nullptr;
  size_t stale_count_ = 0;
  node_header* stale_[Room];
};

}  // namespace grain::detail::persistent
