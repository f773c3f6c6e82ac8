// The state of one LFCA tree, the frame around each operation on it, and why its memory is safe.
//
//     trunk --> routes --> base --> container root --> leaves
//                            \--> mark --> the same root, and a range query or a reshape
//
// Routes and containers are persistent trees. Three kinds of word change, each by compare-and-swap:
// a base's, for an update (lfca/point.h) or a mark (lfca/query.h, lfca/reshape.h); the trunk's
// routes, for a split or join; and the trunk itself, for clear(). Every access to them, and to the
// state of a query or reshape, is seq_cst: all pair with each other, and the arguments speak of
// one order of events.
//
// A base is live while the current routes lead to it. Its range never shrinks. It dies under a
// reshape's mark, which then stays for good: so a swap of any other word proves that the base is
// live, and a dead base shows the items that it had at its death. A lookup that was routed to a
// base takes effect when it reads the word, or else at that death.
//
// An operation stays in the trunk that it found. If clear() cuts that off meanwhile, the operation
// began before the cut, and takes effect just before it.
//
// Reclamation. Every operation runs in a QSBR section, which also rules out ABA. Each object has
// one thread that retires it, after it has become unreachable:
//
//     container nodes   the thread whose swap replaced them; its draft lists them. The loser of a
//                       swap frees what it made, which nobody else has seen
//     routes, bases     the owner of the reshape that replaced them, once that is done, whoever
//                       finished it. If it was aborted, the owner frees what it made
//     a reshape         its owner, once its marks are out of every live base. Nobody else puts
//                       them in, so none can come back
//     a query's marks   the thread whose swap took them out of the base
//     a query           its owner. A slow helper may add a mark after the query has ended, so a
//                       count keeps it until its last mark is freed too
//     a trunk           the thread that cut it off; all that it leads to goes with it
//
// After their grace period, container and route nodes may still be kept for a snapshot: see
// lfca/pins.h.
#pragma once

#include <grain/lib/open_call.h>
#include <grain/lib/status.h>
#include <grain/sync/read_section.h>
#include <grain/trees/common/container_traits.h>
#include <grain/trees/lfca/garbage.h>
#include <grain/trees/lfca/pins.h>
#include <grain/trees/lfca/supply.h>
#include <grain/trees/seq/persistent_branches.h>
#include <grain/trees/seq/plain_destructor.h>

namespace grain::detail::lfca {

template <class K, class V, class Compare, class Alloc, class Policy>
class tree {
  static_assert(Policy::join_below < 0 && Policy::split_above > 0,
                "Policy::join_below must be below zero, and Policy::split_above above it");
  static_assert(Policy::sweep_period > 0 && Policy::settle + Policy::sweep_period <= UINT16_MAX,
                "Policy::sweep_period must be above zero, and with Policy::settle below 65536");
  static_assert(Policy::optimistic_bases > 0 && Policy::reclaim_batch > 0,
                "Policy::optimistic_bases and Policy::reclaim_batch must be above zero");

 public:
  using key_type = K;
  using mapped_type = V;
  using policy = Policy;
  using order_type = key_order<K, Compare>;

  static_assert(
      requires { typename versions_of<typename Policy::container, order_type, V>::type; },
      "Policy::container must be persistent_btree_container or persistent_treap_container");
  using container = typename versions_of<typename Policy::container, order_type, V>::type;
  using leaf = typename container::leaf;
  using branch = typename container::branch;
  using route = persistent::wide_node<order_type, link,
                                      persistent::wide_capacity<K, link>(Policy::route_capacity),
                                      persistent::route_kind>;
  using routing = persistent::branches<order_type, base, route>;
  using place = typename routing::path;
  using reshape = lfca::reshape<K>;
  using query = lfca::query<K>;
  using root_list = lfca::root_list<K>;
  using bin = typename garbage<Policy::reclaim_batch>::bin;

  // Whether destroying a key or a value may run the user's code.
  static constexpr bool calls_back = !have_plain_destructors<K, V>;

  constexpr tree(const Compare& compare, const Alloc& alloc) : order(compare), nodes(alloc) {}

  ~tree() {
    if (snapshots.any()) grain_host_panic("lfca_map: destroyed while a snapshot of it is held");
    if (trunk* last = current.load(relaxed)) dismantle(last);
    waste.drain(nodes.allocator(), reclaimer());
    snapshots.give_back(nodes.allocator());
    nodes.template give_back<leaf>();
    nodes.template give_back<branch>();
    nodes.template give_back<route>();
    nodes.template give_back<reshape>();
  }

  // Fills the reserve for a removal from a container, or from routes, of this height.

  [[nodiscard]] GRAIN_INLINE bool provide_for_items(size_t height) noexcept {
    return nodes.template provide<leaf>(height == 0 ? 1 : 2) &&
           nodes.template provide<branch>(2 * height);
  }
  [[nodiscard]] bool provide_for_routes(size_t height) noexcept {
    return nodes.template provide<reshape>(1) && nodes.template provide<route>(2 * height);
  }

  // Frees a node that nobody can reach.
  GRAIN_INLINE void destroy(life* node) noexcept {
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

  void lift(pin& own) noexcept { snapshots.lift(own, destroyer{*this}); }

  // After a call that has added to `own`.
  GRAIN_NOINLINE void collect(bin& own) noexcept {
    // If a destructor's own updates collected too, they would nest as deep as the garbage is long.
    open_call collecting;
    if constexpr (calls_back) {
      if (open_call::any_on(&waste)) return;
      collecting.begin(&waste);
    }
    if (waste.is_due(own)) waste.collect(own, reclaimer());
    auto* bundle = static_cast<life*>(own.bundles.take(reclaimer()));
    for (life* node = bundle; node != nullptr; node = node->next) {
      if (node->kind == persistent::leaf_kind) warm(static_cast<leaf*>(node));
      if (node->kind == persistent::branch_kind) warm(static_cast<branch*>(node));
    }
    reclaim(bundle);
  }

  // Frees all garbage that it can without waiting. Returns whether there was any.
  GRAIN_NOINLINE bool collect_all() noexcept { return waste.collect_all(reclaimer()); }

  // Every operation reads these, and they are seldom written. `waste` keeps its bins apart.
  atomic<trunk*> current;  // Null in a new or cleared map.
  [[no_unique_address]] order_type order;
  supply<Alloc> nodes;
  pins snapshots;
  atomic<uint64_t> splits;
  atomic<uint64_t> sweep_cursor;
  garbage<Policy::reclaim_batch> waste;

 private:
  struct destroyer {
    GRAIN_INLINE void operator()(life* node) const noexcept { owner.destroy(node); }
    tree& owner;
  };

  template <class Node>
  static GRAIN_INLINE void warm(const Node* node) noexcept {
    constexpr size_t bytes = sizeof(Node) < 1024 ? sizeof(Node) : 1024;
    for (size_t offset = 0; offset < bytes; offset += cache_line) {
      prefetch_to_write(reinterpret_cast<const char*>(node) + offset);
    }
  }

  auto reclaimer() noexcept {
    return [this](qsbr::node* bundle) { reclaim(static_cast<life*>(bundle)); };
  }

  GRAIN_NOINLINE void reclaim(life* chain) noexcept {
    while (chain != nullptr) {
      life* node = std::exchange(chain, chain->next);
      if (node->kind < persistent::other_kind) [[likely]] {
        snapshots.sift(node, destroyer{*this});
      } else if (node->kind == trunk_kind) {
        dismantle(static_cast<trunk*>(node));
      } else {
        destroy_other(node);
      }
    }
  }

  GRAIN_NOINLINE void destroy_other(life* node) noexcept {
    if (node->kind == persistent::route_kind) return nodes.destroy(static_cast<route*>(node));
    if (node->kind == base_kind) return nodes.destroy(static_cast<base*>(node));
    if (node->kind == reshape_kind) return nodes.destroy(static_cast<reshape*>(node));
    if (node->kind == trunk_kind) return nodes.destroy(static_cast<trunk*>(node));
    if (node->kind == query_kind) return let_go(static_cast<query*>(node));
    let_go(static_cast<query*>(static_cast<mark*>(node)->owner));
    nodes.destroy(static_cast<mark*>(node));
  }

  // No operation is in this trunk any more, so the only marks left are those of ended queries.
  GRAIN_NOINLINE void dismantle(trunk* old) noexcept {
    const auto reclaim_one = [this](life& node) {
      node.next = nullptr;
      reclaim(&node);
    };
    routing::for_each_node(old->routes.load(relaxed), [&](link to) {
      if (persistent::is_leaf(to)) {
        const link word = as<base>(to)->word.load(relaxed);
        container::for_each_node(base::root_in(word),
                                 [&](link node) { reclaim_one(container::life_of(node)); });
        for (mark* left = mark::is_in(word) ? mark::in(word) : nullptr; left != nullptr;) {
          destroy_other(std::exchange(left, left->below));
        }
      }
      reclaim_one(routing::life_of(to));
    });
    nodes.destroy(old);
  }
};

// Spans one public call: the thread is online, and afterwards collects some garbage if it made any.
template <class Tree>
class operation {
 public:
  using item_draft = persistent::draft<operation, Tree::container::most_replaced>;

  GRAIN_INLINE explicit operation(Tree& target) noexcept
      : tree(target), afterwards_{target}, top(target.current.load(seq_cst)) {}

  [[nodiscard]] GRAIN_INLINE link routes() const noexcept { return top->routes.load(seq_cst); }

  // Null if memory has run out.
  template <class Node, class... Args>
  [[nodiscard]] GRAIN_INLINE Node* create(const Args&... args) noexcept {
    void* block = tree.nodes.template take<Node>(removing);
    if (block == nullptr) return nullptr;
    Node* node = ::new (block) Node(args...);
    node->kind = Node::own_kind;
    node->birth = tree.snapshots.era();
    return node;
  }

  GRAIN_NOINLINE void destroy(life* node) noexcept { tree.destroy(node); }

  GRAIN_INLINE void retire(life* chain) noexcept {
    typename Tree::bin& own = tree.waste.own_bin();
    own.bundles.retire(chain);
    afterwards_.used = &own;
  }

  // For a call that has failed, and must first keep its arguments from the garbage's destructors.
  GRAIN_INLINE void put_off_collecting() noexcept { afterwards_.used = nullptr; }

  Tree& tree;

 private:
  // Destroyed last: inside the section, this thread would hold up its own grace period.
  struct collector {
    GRAIN_INLINE ~collector() {
      if (used != nullptr) tree.collect(*used);
    }
    Tree& tree;
    typename Tree::bin* used = nullptr;
  } afterwards_;

  read_section online_;

 public:
  trunk* top;             // Null if the map has none.
  bool removing = false;  // Whether create() may draw on the reserve.
};

// Runs `attempt` again if memory ran out and some of the map's own could be reclaimed.
template <class Tree, class Attempt>
GRAIN_INLINE status retrying(Tree& tree, Attempt attempt) noexcept {
  for (int tries_left = 2;; --tries_left) {
    const status result = attempt();
    if (result != status::no_memory || tries_left == 0 || !tree.collect_all()) [[likely]] {
      return result;
    }
  }
}

}  // namespace grain::detail::lfca
