// The state of one CA tree, and the frame around each operation on it.
//
//     routing layer    ca/routing.h     finds the base for a key, without locks
//     base nodes       ca/base.h        one lock and one score for each range of keys
//     containers       seq/btree.h      the items
//
// The algorithms are functions over this state: ca/point.h for one key, ca/scan.h, ca/range.h and
// ca/batch.h for many. They lock through ca/locking.h and ca/rows.h, and ca/adapt.h runs on the way
// out.
#pragma once

#include <grain/alloc/allocator.h>
#include <grain/lib/open_call.h>
#include <grain/sync/lockable.h>
#include <grain/sync/read_section.h>
#include <grain/sync/tatas_lock.h>
#include <grain/trees/ca/base.h>
#include <grain/trees/ca/deferred.h>
#include <grain/trees/ca/routing.h>
#include <grain/trees/ca/solo.h>
#include <grain/trees/common/container_traits.h>
#include <grain/trees/seq/node_context.h>
#include <grain/trees/seq/reader.h>

namespace grain::detail::ca {

// How a retired node is to be destroyed. Zero is the containers'.
enum node_kind : uint8_t { route_kind = 1, base_kind, solo_kind };

template <class K, class V, class Compare, class Alloc, class Policy>
struct tree {
  static_assert(lockable<typename Policy::lock>,
                "Policy::lock needs a default constructor, lock(), try_lock() and unlock()");
  static_assert(Policy::join_below < 0 && Policy::split_above > 0,
                "Policy::join_below must be below zero, and Policy::split_above above it");
  static_assert(-Policy::join_below < stat_lock<tatas_lock>::limit &&
                    Policy::split_above < stat_lock<tatas_lock>::limit,
                "a score never reaches this threshold: to stop adapting, set Policy::adapts");
  static_assert(!Policy::lock_free_state || (std::is_trivially_copyable_v<V> && sizeof(V) <= 8),
                "Policy::lock_free_state needs trivially copyable values of at most 8 bytes");

  using key_type = K;
  using mapped_type = V;
  using allocator_type = Alloc;
  using policy = Policy;
  using lock_type = typename Policy::lock;
  using order = key_order<K, Compare>;
  using probe_type = std::remove_cvref_t<decltype(order::probe(std::declval<const K&>()))>;

  // Whether reads go without the lock. A racing reader copies before it looks, and the copy may be
  // torn, so this is for items that are plain bytes and not too many of them.
  // Byte strings are not, but their prefixes are, and settle any search for a short one.
  static constexpr bool by_prefix = order::prefixed && keeps_prefixes<typename Policy::container>;
  static constexpr bool optimistic =
      optimistic_lockable<lock_type> && Policy::container::optimistic &&
      (std::is_trivially_copyable_v<K> || by_prefix) && std::is_trivially_copyable_v<V> &&
      sizeof(K) + sizeof(V) <= 512;
  static constexpr bool optimistic_scans = optimistic && !by_prefix;

  // Whether destroying a key or a value may run the user's code.
  static constexpr bool calls_back = !have_plain_destructors<K, V>;

  using context_type = node_context<order, V, Alloc, optimistic>;
  using container = typename Policy::container::template type<context_type>;
  static_assert(sequential_container<container, context_type, steady_reader<>>,
                "Policy::container::type must meet grain::sequential_container");

  // Whether scans share the containers' nodes. See seq/detachable.h.
  static constexpr bool persistent = requires { typename container::versions; };
  static_assert(!persistent || !Policy::lock_free_state,
                "Policy::lock_free_state does not work with a persistent container");

  using position = typename container::position;
  using run = typename run_of<container, K, V>::type;
  using solo_type = solo<K, V>;
  using base_type = base<container, solo_type, Policy>;
  using routing_type = routing<order, base_type, Policy::route_capacity>;
  using route = typename routing_type::node;
  using place = typename routing_type::place;
  using trail = typename routing_type::trail;

  constexpr tree(const Compare& compare, const Alloc& alloc) : context(order(compare), alloc) {}

  ~tree() {
    routes.visit(
        [&](base_type& last, size_t) {
          last.items.clear(context);
          context.destroy(last.solo.load(relaxed));
          context.destroy(&last);
        },
        [&](route& node, size_t) { context.destroy(&node); });
    context.drain([this](container_node* node, uint8_t kind) { dispose(node, kind); });
  }

  // Makes the first base, if there is none. False if memory has run out.
  [[nodiscard]] bool plant() noexcept {
    if (routes.is_planted()) return true;
    auto* first = context.template create<base_type>();
    if (first == nullptr) return routes.is_planted();
    if (!routes.plant(first)) context.destroy(first);
    return true;
  }

  // Frees retired nodes if at least `batch` have gathered. Returns whether it freed any.
  GRAIN_NOINLINE bool collect(size_t batch) noexcept {
    return context.collect(batch, [this](auto* node, uint8_t kind) { dispose(node, kind); }) != 0;
  }

  // Every operation reads these; `context` pads its own end.
  routing_type routes;
  context_type context;

  // One adaptation runs at a time. Nobody waits for this lock: an adaptation is just skipped.
  tatas_lock adapting;
  scan_gate gate;
  uint64_t sweep_cursor = 0;  // Under `adapting`, as are writes to all that follows.
  uint32_t sweeps = 0;
  atomic<uint64_t> splits;
  atomic<uint64_t> joins;

 private:
  void dispose(container_node* node, uint8_t kind) noexcept {
    if constexpr (persistent) {
      if (kind >= container::first_kind) return container::dispose(context, node, kind);
    }
    if (kind == route_kind) return context.destroy(static_cast<route*>(node));
    if (kind == base_kind) return context.destroy(static_cast<base_type*>(node));
    context.destroy(static_cast<solo_type*>(node));
  }
};

// Spans one public call: the thread is online, and afterwards does any reclaiming that came up.
template <class Tree>
class operation {
 public:
  GRAIN_INLINE explicit operation(Tree& target) noexcept
      : tree(target),
        removed_keys(target.context.allocator()),
        removed_values(target.context.allocator()),
        afterwards_{target},
        guard_(&target, "ca_map: a callback, comparator or copy re-entered its own map") {}

  GRAIN_INLINE void collect_afterwards(size_t batch = Tree::policy::reclaim_batch) noexcept {
    afterwards_.batch = batch == 0 ? 1 : batch;
  }

  // For a call that has failed, and must first keep its arguments from the garbage's destructors.
  GRAIN_INLINE void put_off_collecting() noexcept { afterwards_.batch = 0; }

  // Keeps a value that is about to be erased or overwritten until the call holds no lock.
  GRAIN_INLINE void defer(typename Tree::mapped_type& value) noexcept {
    if constexpr (Tree::persistent) {
      removed_values.keep(std::as_const(value));  // A scan may share it.
    } else {
      removed_values.keep(std::move(value));
    }
  }

  Tree& tree;
  deferred<typename Tree::key_type, typename Tree::allocator_type> removed_keys;
  deferred<typename Tree::mapped_type, typename Tree::allocator_type> removed_values;

 private:
  // It runs after the section: inside the section, this thread would hold up its own grace period.
  struct collector {
    GRAIN_INLINE ~collector() {
      if (batch != 0) [[unlikely]] {
        tree.collect(batch);
      }
    }
    Tree& tree;
    size_t batch = 0;
  } afterwards_;

  reentry_guard guard_;
  read_section online_;
};

}  // namespace grain::detail::ca
