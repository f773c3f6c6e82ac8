// The state of one LFCA tree, and why its memory is safe.
//
//     generation --> routes --> base --> container root --> leaves
//                            \--> mark --> the same root, and a range query or an adaptation
//
// Routes and containers are persistent trees. Three kinds of word change, each by compare-and-swap:
// a base's, for an update (lfca/write.h) or a mark (lfca/query.h, lfca/adaptation.h); the
// generation's routes, for a split or join; and the generation itself, for clear(). Every access to
// them, and to the state of a query or adaptation, is seq_cst: all pair with each other, and the
// arguments speak of one order of events.
//
// A base is live while the current routes lead to it. Its range never shrinks. It dies under a
// adaptation's mark, which then stays for good: so a swap of any other word proves that the base is
// live, and a dead base shows the items that it had at its death. A lookup that was routed to a
// base takes effect when it reads the word, or else at that death.
//
// An operation stays in the generation that it found. If clear() cuts that off meanwhile, the
// operation began before the cut, and takes effect just before it.
//
// Reclamation. Every operation runs in a QSBR section, which also rules out ABA. Each object has
// one thread that retires it, after it has become unreachable:
//
//     container nodes   the thread whose swap replaced them; its draft lists them, and the boxes of
//                       the keys and values that it removed. The loser of a swap frees what it
//                       made, which nobody else has seen
//     routes, bases     the owner of the adaptation that replaced them, once that is done, whoever
//                       finished it. If it was aborted, the owner frees what it made
//     an adaptation         its owner, once its marks are out of every live base. Nobody else puts
//                       them in, so none can come back
//     a query's marks   the thread whose swap took them out of the base
//     a query           its owner. A slow helper may add a mark after the query has ended, so a
//                       count keeps it until its last mark is freed too
//     a generation      the thread that cut it off; all that it leads to goes with it, a little at
//                       a time if an update frees it (lfca/rubble.h)
//
// After their grace period, container and route nodes may still be kept for a snapshot, a clone
// or a call that is in a callback: see persistent/reservations.h, lfca/loans.h and lfca/resting.h.
#pragma once

#include <grain/lib/open_call.h>
#include <grain/lib/status.h>
#include <grain/sync/per_cpu_retire_list.h>
#include <grain/sync/reader_count.h>
#include <grain/trees/keys/plain_destructor.h>
#include <grain/trees/lfca/loans.h>
#include <grain/trees/lfca/node_pool.h>
#include <grain/trees/lfca/resting.h>
#include <grain/trees/lfca/rubble.h>
#include <grain/trees/lfca/values.h>
#include <grain/trees/node/container_traits.h>
#include <grain/trees/routing/routes.h>
#include <grain/trees/routing/thresholds.h>

namespace grain::detail::lfca {

template <class K, class V, class Compare, class Alloc, class Policy>
class tree {
  static_assert(Policy::sweep_period > 0 && Policy::settle + Policy::sweep_period <= UINT16_MAX,
                "Policy::sweep_period must be above zero, and with Policy::settle below 65536");
  static_assert(Policy::optimistic_bases > 0 && Policy::reclaim_batch > 0,
                "Policy::optimistic_bases and Policy::reclaim_batch must be above zero");

 public:
  using key_type = K;
  using mapped_type = V;
  using policy = Policy;
  using values = value_storage<V>;
  using slot = typename values::slot;
  // A set's snapshots give references to its keys, whatever the policy.
  using order_type = key_order<K, Compare,
                               can_drop_key_objects<K, Policy> && !Policy::keeps_key_objects &&
                                   !std::is_same_v<V, no_value>>;

  static_assert(
      requires { typename versions_of<typename Policy::container, order_type, slot>::type; },
      "Policy::container must be persistent_btree_container or persistent_treap_container");
  using container = typename versions_of<typename Policy::container, order_type, slot>::type;
  using leaf = typename container::leaf;
  using branch = typename container::branch;
  using routes = routing::routes<order_type, base, Policy::route_capacity>;
  using route = typename routes::node;
  using route_path = typename routes::path;
  using thresholds = routing::thresholds<Policy>;
  using adaptation = lfca::adaptation<K>;
  using query = lfca::query<K>;
  using root_list = lfca::root_list<K>;
  using garbage_list = per_cpu_retire_list::list;

  // Whether destroying a key or a value may run the user's code.
  static constexpr bool calls_back = !have_plain_destructors<K, V>;

  constexpr tree(const Compare& compare, const Alloc& alloc) : order(compare), nodes(alloc) {}

  tree(const order_type& same_order, const Alloc& alloc) : order(same_order), nodes(alloc) {}

  // Nobody is using `other`, which is left as new. A snapshot would still refer to it.
  tree(tree&& other) noexcept : order(std::as_const(other.order)), nodes(std::move(other.nodes)) {
    if (other.snapshots.any_for_snapshot()) {
      grain_host_panic("lfca_map: moved, assigned to or swapped while a snapshot of it is held");
    }
    current.store(other.current.exchange(nullptr, relaxed), relaxed);
    snapshots.take_over(other.snapshots);
    loans.take_over(other.loans);
    splits.store(other.splits.exchange(0, relaxed), relaxed);
    retired.take_over(other.retired);
    readers.take_over(other.readers);
    rubble_.take_over(other.rubble_);
    rests_.take_over(other.rests_);
    batch_.store(other.batch_.exchange(Policy::reclaim_batch, relaxed), relaxed);
  }

  ~tree() {
    if (snapshots.any_for_snapshot()) {
      grain_host_panic("lfca_map: destroyed while a snapshot of it is held");
    }
    release_rests();
    loans.count_sharers(*this);
    if (generation* last = current.load(relaxed)) destroy_generation(last);
    retired.drain(nodes.allocator(), reclaimer());
    free_rubble(SIZE_MAX);
    snapshots.for_each([this](reservation& own) { loans.close(*this, own); });
    loans.give_back(*this);
    nodes.template give_back<leaf>();
    nodes.template give_back<branch>();
    nodes.template give_back<route>();
    nodes.template give_back<adaptation>();
  }

  // Fills the reserve for a removal from this container, or from routes of this height.

  [[nodiscard]] GRAIN_INLINE bool provide_for_root(link root) noexcept {
    if (persistent::is_leaf(root)) {
      return nodes.template provide<leaf>(1, block_size_of(as<leaf>(root)));
    }
    return nodes.template provide<leaf>(2) &&
           nodes.template provide<branch>(2 * container::height(root));
  }
  // The halves of a base that is split have full-sized leaves.
  [[nodiscard]] bool provide_for_routes(size_t height) noexcept {
    return nodes.template provide<leaf>(1) && nodes.template provide<adaptation>(1) &&
           nodes.template provide<route>(2 * height);
  }

  // Frees a node that nobody can reach.
  GRAIN_INLINE void destroy(node_header* node) noexcept {
    if (node->kind == persistent::leaf_kind) return nodes.destroy(static_cast<leaf*>(node));
    if (node->kind == persistent::branch_kind) return nodes.destroy(static_cast<branch*>(node));
    destroy_other(node);
  }

  void destroy(root_list* list) noexcept {
    if (list == nullptr) return;
    nodes.allocator().deallocate(list, root_list::bytes_for(list->size), alignof(root_list));
  }

  void let_go(query* held) noexcept {
    // Acquire and release pair with themselves: the last holder sees every other one finish.
    if (held->holders.fetch_sub(1, acq_rel) == 1) nodes.destroy(held);
  }

  void cancel(reservation& own) noexcept { snapshots.cancel(own, destroyer{*this}); }

  // Returns whether there were any.
  bool end_returned_loans() noexcept {
    bool any = false;
    for (node_header* kept = nullptr; loans.has_lent() && loans.end_returned(*this, kept);
         any = true) {
      snapshots.place(kept, destroyer{*this});
    }
    return any;
  }

  // What the tree's read sections name.
  [[nodiscard]] GRAIN_INLINE const void* scope() const noexcept { return retired.scope(); }

  // Calls visit(node_header&) for each node and box of a container, after all that it leads to.
  template <class Visit>
  static void for_each_object(link root, const Visit& visit) noexcept {
    container::for_each_node(root, [&](link to) {
      const auto visit_box = [&](node_header* box) { visit(*box); };
      if (persistent::is_leaf(to)) {
        for_each_box_in(*as<leaf>(to), visit_box);
      } else {
        for_each_box(*as<branch>(to), visit_box);
      }
      visit(container::header_of(to));
    });
  }

  // After a call that has added `count` chains to `own`. It frees about as many.
  GRAIN_NOINLINE void collect(garbage_list& own, size_t count) noexcept {
    unless_nested<calls_back>(&retired, [&]() GRAIN_INLINE_LAMBDA {
      const size_t batch = batch_.load(relaxed);
      const unsigned turn = own.visits.load(relaxed);
      if (rests_.any() && turn % 256 == 0) [[unlikely]] {
        rubble_.try_use([this](rubble::chains& held) { release_rests(held); });
      }
      if (rubble_.any() || (loans.has_lent() && turn % 16 == 0)) [[unlikely]] {
        free_rubble(16);
      }
      const auto free_chain = passing([this](qsbr::node* ripe) GRAIN_INLINE_LAMBDA {
        auto* chain = static_cast<node_header*>(ripe);
        for (node_header* node = chain; node != nullptr; node = node->next) {
          if (node->kind == persistent::leaf_kind) warm(static_cast<leaf*>(node));
          if (node->kind == persistent::branch_kind) warm(static_cast<branch*>(node));
        }
        if (chain->kind == generation_kind) [[unlikely]] {
          return put_off(static_cast<generation*>(chain));
        }
        reclaim(chain);
      });
      if (readers.is_counting()) [[unlikely]] {
        retired.collect_unread(readers, free_chain);
      }
      retired.keep_pace(own, count, batch, free_chain);
    });
  }

  // Frees all garbage that it can without waiting. Returns whether there was any.
  GRAIN_NOINLINE bool collect_all() noexcept {
    bool any = end_returned_loans();
    if (rubble_.any()) any = free_rubble(SIZE_MAX) || any;
    any = retired.collect_all(passing(reclaimer())) != 0 || any;
    return release_rests() || any;
  }

  // Makes it safe for a grace period to pass the calls that are resting. False if it cannot now.
  GRAIN_NOINLINE bool keep_for_rests() noexcept {
    bool kept = false;
    rubble_.try_use([&](rubble::chains& held) {
      if (rests_.any()) release_rests(held);
      kept = rests_.cover(scope(), snapshots, nodes.allocator());
    });
    return kept;
  }

  // Frees all that was kept for calls that have ended. Returns whether there was any.
  GRAIN_NOINLINE bool release_rests() noexcept {
    bool any = false;
    for (bool more = rests_.any(); std::exchange(more, false);) {
      rubble_.try_use([&](rubble::chains& held) {
        release_rests(held);
        more = held.subtrees != nullptr || held.unparked != nullptr;
        free_some(held, SIZE_MAX);
      });
      any = any || more;
    }
    return any;
  }

  // Frees a node whose grace period is over, unless a reservation keeps it.
  void sift(node_header* node) noexcept { snapshots.sift(node, destroyer{*this}); }

  // A small map starts grace periods sooner, so that its garbage stays in proportion.

  void suit_batch_to(size_t bases) noexcept {
    if (bases > 1) readers.stop();
    batch_.store(static_cast<size_t>(min_of(24 + 8 * bases, Policy::reclaim_batch)), relaxed);
  }

  GRAIN_NOINLINE void suit_batch_to_only_base(size_t items) noexcept {
    if (items > Policy::small_map) readers.stop();
    const size_t least = retired.is_spread() ? 32 : 4;
    const auto suited =
        static_cast<size_t>(min_of(least + std::bit_floor(items / 8), Policy::reclaim_batch));
    if (batch_.load(relaxed) != suited) batch_.store(suited, relaxed);
  }

  // Every operation reads these, and they are seldom written.
  atomic<generation*> current;  // Null in a new or cleared map.
  reader_count readers{Policy::small_map != 0};
  [[no_unique_address]] order_type order;
  node_pool<Alloc> nodes;
  reservations snapshots;
  loan_book<tree> loans;
  atomic<uint64_t> splits;
  routing::clock_hand hand;
  // For the C table, whose values name blocks of its own: called for each that clear() has removed,
  // once no reader can reach it, and for each that is left at the end.
  void (*release_value)(void* owner, const slot&) noexcept = nullptr;
  void (*free_value)(void* owner, node_header*) noexcept = nullptr;  // One that it gave to sift().
  void* owner = nullptr;
  alignas(false_sharing_range)
      per_cpu_retire_list retired;  // It is spread at the first split or collision.

 private:
  atomic<size_t> batch_{Policy::reclaim_batch};
  rubble rubble_;
  rest_keeper rests_;  // It is used under the lock of `rubble_`.

  struct destroyer {
    GRAIN_INLINE void operator()(node_header* node) const noexcept { home.destroy(node); }
    tree& home;
  };

  template <class Node>
  static GRAIN_INLINE void warm(const Node* node) noexcept {
    const auto bytes = static_cast<size_t>(min_of(block_size_of(node), 1024));
    for (size_t offset = 0; offset < bytes; offset += cache_line) {
      prefetch_to_write(reinterpret_cast<const char*>(node) + offset);
    }
  }

  auto reclaimer() noexcept {
    return [this](qsbr::node* chain) { reclaim(static_cast<node_header*>(chain)); };
  }

  template <class Reclaim>
  GRAIN_INLINE auto passing(Reclaim free_chain) noexcept {
    return passing_rests{free_chain, [this] { return keep_for_rests(); }};
  }

  GRAIN_NOINLINE void reclaim(node_header* chain) noexcept {
    while (chain != nullptr) {
      node_header* node = std::exchange(chain, chain->next);
      if (node->kind < persistent::other_kind) [[likely]] {
        snapshots.sift(node, destroyer{*this});
      } else if (node->kind == generation_kind) {
        auto* old = static_cast<generation*>(node);
        rests_.any() ? put_off(old) : destroy_generation(old);
      } else if (node->kind == base_kind && rests_.any()) {
        sift(node);  // An update that rests goes on to swap its base's word.
      } else {
        destroy_other(node);
      }
    }
  }

  GRAIN_NOINLINE void destroy_other(node_header* node) noexcept {
    if (node->kind == persistent::route_kind) return nodes.destroy(static_cast<route*>(node));
    if constexpr (order_type::in_bytes) {
      if (node->kind == persistent::box_kind)
        return nodes.destroy(static_cast<typename routes::box*>(node));
    }
    if constexpr (values::in_boxes) {
      if (node->kind == persistent::value_kind)
        return nodes.destroy(static_cast<value_box<V>*>(node));
    } else {
      if (node->kind == persistent::value_kind) return free_value(owner, node);
    }
    if (node->kind == base_kind) return nodes.destroy(static_cast<base*>(node));
    if (node->kind == adaptation_kind) return nodes.destroy(static_cast<adaptation*>(node));
    if (node->kind == generation_kind) return nodes.destroy(static_cast<generation*>(node));
    if (node->kind == query_kind) return let_go(static_cast<query*>(node));
    let_go(static_cast<query*>(static_cast<mark*>(node)->owner));
    nodes.destroy(static_cast<mark*>(node));
  }

  template <class Use>
  static void for_each_box_in(leaf& node, const Use& use) noexcept {
    for_each_box(node, use);
    if constexpr (values::in_boxes) {
      for (size_t i = 0; i < node.size(); ++i) use(node.payload(i)->box);
    }
  }

  GRAIN_NOINLINE void destroy_generation(generation* old) noexcept {
    node_header* subtrees = old;
    old->next = nullptr;
    dismantle(subtrees, SIZE_MAX);
  }

  GRAIN_COLD void put_off(generation* old) noexcept {
    const auto add = [&](rubble::chains& held) {
      old->next = std::exchange(rests_.any() ? held.awaited : held.subtrees, old);
    };
    if (rubble_.try_use(add)) return;
    old->next = nullptr;
    retired.local().retire(old);
  }

  GRAIN_NOINLINE void release_rests(rubble::chains& held) noexcept {
    rests_.release(scope(), snapshots, held.unparked);
    for (node_header* left = std::exchange(held.awaited, nullptr); left != nullptr;) {
      node_header* old = std::exchange(left, left->next);
      const bool is_in_use = rest_keeper::is_shown(scope(), *old);
      old->next = std::exchange(is_in_use ? held.awaited : held.subtrees, old);
    }
  }

  // Frees up to `most` nodes of each chain, or ends a loan. False if another call is at it.
  GRAIN_NOINLINE bool free_rubble(size_t most) noexcept {
    return rubble_.try_use([&](rubble::chains& held) { free_some(held, most); });
  }

  void free_some(rubble::chains& held, size_t most) noexcept {
    dismantle(held.subtrees, most);
    if (held.unparked == nullptr && most != SIZE_MAX && loans.has_lent()) {
      loans.end_returned(*this, held.unparked);
    }
    snapshots.place(take_front(held.unparked, most), destroyer{*this});
    if (held.unparked == nullptr && rests_.has_ended_one()) release_rests(held);
  }

  // Frees up to `most` nodes from the top of some subtrees, and adds their children to those. No
  // operation is in their generation any more, so the only marks left are those of ended queries.
  GRAIN_NOINLINE void dismantle(node_header*& subtrees, size_t most) noexcept {
    const auto add = [&](node_header* part) {
      if (!loans.is_borrowed(*part)) part->next = std::exchange(subtrees, part);
    };
    for (; subtrees != nullptr && most != 0; --most) {
      node_header* node = std::exchange(subtrees, subtrees->next);
      if (node->kind == persistent::leaf_kind) {
        auto& items = *static_cast<leaf*>(node);
        for_each_box_in(items, add);
        for (size_t i = 0; release_value != nullptr && i < items.size(); ++i) {
          release_value(owner, *items.payload(i));
        }
      } else if (node->kind == persistent::branch_kind) {
        add_children<container>(*static_cast<branch*>(node), add);
      } else if (node->kind == persistent::route_kind) {
        add_children<routes>(*static_cast<route*>(node), add);
      } else if (node->kind == base_kind) {
        const link word = static_cast<base*>(node)->word.load(relaxed);
        add(&container::header_of(base::root_in(word)));
        for (mark* left = mark::is_in(word) ? mark::in(word) : nullptr; left != nullptr;) {
          destroy_other(std::exchange(left, left->below));
        }
      } else if (node->kind == generation_kind) {
        add(&routes::header_of(static_cast<generation*>(node)->routes.load(relaxed)));
      }
      if (node->kind < persistent::other_kind) {
        snapshots.sift(node, destroyer{*this});
      } else {
        destroy_other(node);
      }
    }
  }

  template <class Shape, class Branch, class Add>
  static void add_children(Branch& node, const Add& add) noexcept {
    for_each_box(node, add);
    for (size_t i = 0; i < node.size(); ++i) add(&Shape::header_of(*node.payload(i)));
  }
};

}  // namespace grain::detail::lfca
