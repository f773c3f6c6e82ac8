// What a map lends its nodes: the key order, the allocator, and a list for nodes that readers may
// still be in.
//
// A call that rests (see sync/section_rest.h) holds its bases, or waits for one. It needs no
// garbage of a container, so that list's periods pass it. Routes and bases have a list of their
// own, whose periods do not.
#pragma once

#include <grain/lib/config.h>
#include <grain/sync/per_cpu_retire_list.h>
#include <grain/trees/container.h>
#include <grain/trees/keys/plain_destructor.h>
#include <grain/trees/node/block_size.h>

#include <bit>
#include <new>
#include <utility>

namespace grain::detail {

template <class Order, class V, class Alloc, bool Optimistic, bool ByteNodes>
class node_context : public Order {
 public:
  using order_type = Order;
  using mapped_type = V;

  // Whether containers are read without their lock. Values are then trivially copyable, and keys
  // are plain bytes unless they are in byte nodes.
  static constexpr bool optimistic = Optimistic;
  // Whether the map takes a byte_btree, which is not quite a sequential_container.
  static constexpr bool takes_byte_nodes = ByteNodes;

  constexpr node_context(const Order& order, const Alloc& alloc, bool counts_readers = true)
      : Order(order), alloc_(alloc), count_(counts_readers) {}

  // It takes the garbage. `other` keeps its order and its allocator, and so stays usable.
  node_context(node_context&& other) noexcept : node_context(std::as_const(other), other.alloc_) {
    retired_.take_over(other.retired_);
    routing_.take_over(other.routing_);
    count_.take_over(other.count_);
  }

  // Null if memory has run out.
  template <class Node, class... Args>
  [[nodiscard]] Node* create(Args&&... args) noexcept {
    static_assert(std::is_base_of_v<container_node, Node>, "a node derives from container_node");
    const size_t size = block_size_for<Node>(args...);
    void* block = alloc_.allocate(size, alignof(Node));
    if (block == nullptr) return nullptr;
    Node* node = ::new (block) Node(std::forward<Args>(args)...);
    container_node* header = node;
    header->size_ = static_cast<uint32_t>(size);
    header->align_log2_ = static_cast<uint8_t>(std::countr_zero(alignof(Node)));
    return node;
  }

  // Frees a node that no other thread has seen. Null is allowed.
  template <class Node>
  void destroy(Node* node) noexcept {
    if (node == nullptr) return;
    const size_t size = block_size_of(node);
    node->~Node();
    alloc_.deallocate(node, size, alignof(Node));
  }

  // Frees a node that was part of a container: after a grace period and without its destructor if
  // readers are optimistic, and otherwise now.
  template <class Node>
  void discard(Node* node) noexcept {
    if constexpr (Optimistic) {
      retire(node, plain);
    } else {
      destroy(node);
    }
  }

  // For a branch's copy of a key, which is about to be destroyed under a lock. It may be the last,
  // so this keeps another for collect() to destroy. False if there is no memory for one.
  bool retire_separator(const typename Order::key_type& key) noexcept {
    if constexpr (!has_plain_destructor<typename Order::key_type>) {
      auto* kept = create<separator>(key);
      if (kept == nullptr) return false;
      retire(kept, separator_kind);
    }
    return true;
  }

  // The rest is for the map.

  static constexpr uint8_t plain = 0;

  // Queues a node. Unless its kind is plain, collect() hands it to `dispose` when it is ripe.
  void retire(container_node* node, uint8_t kind, size_t weight = 1) noexcept {
    node->kind_ = kind;
    auto& own = retired_.local();
    own.retire(node, weight);
    own.unanswered.store(own.unanswered.load(relaxed) + 1, relaxed);
  }

  // The same for a route, a bound or a base.
  void retire_routing(container_node* node, uint8_t kind) noexcept {
    node->kind_ = kind;
    routing_.retire(node);
  }

  // Frees some of what is ripe, if `batch` nodes have gathered on the caller's CPU: enough to gain
  // on those that no call has answered for, or on `most_owed` of them. With a batch of one, it
  // frees all that it can. Returns whether there was any.
  template <class Dispose>
  bool collect(size_t batch, size_t most_owed, Dispose dispose) noexcept {
    constexpr size_t least = 256;
    const auto free_one = [&](qsbr::node* node) { reclaim(node, dispose); };
    const passing_rests past_rests{free_one, [] { return true; }};
    const bool was_unread =
        ByteNodes && count_.is_counting() && retired_.collect_unread(count_, past_rests);
    auto& own = retired_.local();
    const size_t owed = own.unanswered.load(relaxed);
    const size_t fresh = batch > 1 && owed > most_owed ? most_owed : owed;
    if (fresh != 0) own.unanswered.store(owed - fresh, relaxed);
    size_t freed = batch > 1 ? retired_.collect(own, batch, least + 2 * fresh, past_rests)
                             : retired_.collect_all(past_rests);
    if (batch <= 1) {
      freed += routing_.collect_all(scope(), free_one);
    } else if (routing_.is_due(batch)) {
      freed += routing_.collect(scope(), batch, least, free_one);
    }
    return was_unread || freed != 0;
  }

  // Only a map with byte nodes keeps it up, since no other makes garbage while it is small.
  [[nodiscard]] GRAIN_INLINE reader_count& small_map_readers() noexcept { return count_; }

  // What the map's read sections name.
  [[nodiscard]] GRAIN_INLINE const void* scope() const noexcept { return retired_.scope(); }

  template <class Dispose>
  void drain(Dispose dispose) noexcept {
    const auto free_one = [&](qsbr::node* node) { reclaim(node, dispose); };
    routing_.drain(free_one);
    retired_.drain(alloc_, free_one);
  }

  [[nodiscard]] bool is_due(size_t batch) noexcept { return retired_.local().is_due(batch); }

  // For a map that threads have met in.
  void spread_garbage() noexcept { retired_.spread(alloc_); }

  [[nodiscard]] size_t backlog() const noexcept { return retired_.backlog() + routing_backlog(); }
  [[nodiscard]] size_t routing_backlog() const noexcept { return routing_.backlog(); }
  Alloc& allocator() noexcept { return alloc_; }

 private:
  static constexpr uint8_t separator_kind = 0x7f;

  struct separator : container_node {
    explicit separator(const typename Order::key_type& original) : key(original) {}
    typename Order::key_type key;
  };

  template <class Dispose>
  void reclaim(qsbr::node* retired, Dispose& dispose) noexcept {
    auto* node = static_cast<container_node*>(retired);
    if (node->kind_ == plain) {
      alloc_.deallocate(node, node->size_, size_t{1} << node->align_log2_);
    } else if (node->kind_ == separator_kind) {
      destroy(static_cast<separator*>(node));
    } else {
      dispose(node, node->kind_);
    }
  }

  [[no_unique_address]] Alloc alloc_;
  reader_count count_;
  // What lies above is read-only in a map that threads share, and so are the first two words of
  // `retired_`. Routing garbage is written no more often than the routes.
  char apart_[false_sharing_range - 2 * sizeof(void*) - sizeof(count_) - sizeof(paced_list)] = {};
  paced_list routing_;
  per_cpu_retire_list retired_;
};

}  // namespace grain::detail
