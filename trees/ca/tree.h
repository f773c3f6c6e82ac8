// The state of one CA tree.
//
//     root --> route nodes --> base nodes --> containers
//
// Every call runs in a read section, which keeps the routes and bases that it has found in place.
#pragma once

#include <grain/alloc/allocator.h>
#include <grain/lib/open_call.h>
#include <grain/sync/lockable.h>
#include <grain/sync/read_section.h>
#include <grain/sync/tatas_lock.h>
#include <grain/trees/ca/base.h>
#include <grain/trees/ca/lock_free_item.h>
#include <grain/trees/node/container_traits.h>
#include <grain/trees/node/node_context.h>
#include <grain/trees/node/reader.h>
#include <grain/trees/node/value_maker.h>
#include <grain/trees/persistent/detachable.h>
#include <grain/trees/routing/following.h>
#include <grain/trees/routing/routes.h>

namespace grain::detail::ca {

using persistent::link;
using routing::aim;
using routing::start_of;
using routing::target;

// How a retired node is to be destroyed. Zero is the containers'.
enum node_kind : uint8_t { route_kind = 1, bound_kind, base_kind, lock_free_kind };

template <class K, class V, class Compare, class Alloc, class Policy>
struct tree {
  static_assert(lockable<typename Policy::lock>,
                "Policy::lock needs a default constructor, lock(), try_lock() and unlock()");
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
  using order = key_order<K, Compare, can_drop_key_objects<K, Policy>>;

  // Whether reads go without the lock. An optimistic reader copies before it looks, and the copy
  // may be torn, so this is for items that are plain bytes and not too many of them. A byte_node
  // makes any key that is `in_bytes` so.
  static constexpr bool is_encoded = searches_encodings<typename Policy::container>;
  static constexpr bool in_byte_nodes = is_encoded && order::in_bytes;
  static constexpr size_t key_size = in_byte_nodes ? sizeof(void*) : sizeof(K);
  static constexpr bool optimistic = optimistic_lockable<lock_type> &&
                                     Policy::container::optimistic &&
                                     (std::is_trivially_copyable_v<K> || in_byte_nodes ||
                                      (is_encoded && order::prefixed && is_plain_bytes<K>)) &&
                                     moves_by_copy<V> && key_size + sizeof(V) <= 512;

  // Whether lookups that cannot be optimistic share a base instead. See ca/reader_bias.h.
  static constexpr bool shares_lookups = !optimistic && optimistic_lockable<lock_type> &&
                                         !shared_lockable<lock_type> && !Policy::lock_free_state;

  // Whether destroying a key or a value may run the user's code.
  static constexpr bool calls_back = !have_plain_destructors<K, V>;

  // Whether a call must keep the keys that it removes. A byte_node's outlive it anyway.
  static constexpr bool defers_keys = !has_plain_destructor<K> && !in_byte_nodes;

  using plain_context = node_context<order, V, Alloc, optimistic, in_byte_nodes>;

  // Whether scans share the containers' nodes. See persistent/detachable.h.
  static constexpr bool persistent = requires {
    typename Policy::container::template type<plain_context>::versions;
  };

  using context_type =
      std::conditional_t<persistent, persistent::detaching_context<plain_context>, plain_context>;
  using container = typename Policy::container::template type<context_type>;
  static_assert(in_byte_nodes || sequential_container<container, context_type, stable_reader<>>,
                "Policy::container::type must meet grain::sequential_container");

  static_assert(!persistent || !Policy::lock_free_state,
                "Policy::lock_free_state does not work with a persistent container");
  static_assert(!persistent || std::is_copy_constructible_v<V>,
                "a persistent container copies values: for one that can only be moved, use another "
                "container, or lfca_map");

  // Whether the container takes a value maker in place of a value. See node/value_maker.h.
  static constexpr bool makes_values = requires { container::makes_values; };

  // Whether bases can move to their users' node. See ca/follow.h.
  static constexpr bool may_follow =
      routing::may_follow_users<Alloc> && Policy::adapts && !calls_back && requires {
    requires container::can_be_gathered;
  };

  using position = typename container::position;
  using key_copy = key_snapshot<K, typename optimistic_keys_of<container>::type>;
  using run = typename run_of<container, K, V>::type;
  using lock_free_type = lock_free_item<K, V>;
  using base_type = base<container, lock_free_type, Policy, may_follow>;
  using routes = routing::routes<order, base_type, Policy::route_capacity>;
  using route = typename routes::node;
  using bounded_base = typename routes::bounded_base;

  // size() reads a base's lock-free state, and does not count itself.
  static constexpr bool counts_readers = Policy::small_map != 0 && !Policy::lock_free_state;

  constexpr tree(const Compare& compare, const Alloc& alloc)
      : context(order(compare), alloc, counts_readers) {}

  // No call is under way on `other`, which is left as if new.
  tree(tree&& other) noexcept
      : root_(other.root_.exchange(no_base, relaxed)),
        context(std::move(other.context)),
        splits(other.splits.exchange(0, relaxed)),
        joins(other.joins.exchange(0, relaxed)) {
    uses.take_over(other.uses);
    hand.take_over(other.hand);
    readers.take_over(other.readers);
  }

  ~tree() {
    if (const link last = root_.load(relaxed); last != no_base) {
      routes::visit(
          last,
          [&](base_type& one, size_t) {
            one.items.clear(context);
            context.destroy(one.lock_free.load(relaxed));
            context.destroy(&one);
          },
          [&](route& node, size_t) {
            for_each_box(node, [&](auto* box) { context.destroy(box); });
            context.destroy(&node);
          });
    }
    context.drain([this](container_node* node, uint8_t kind) { dispose(node, kind); });
    readers.deallocate(context.allocator());
    uses.deallocate(context.allocator());
  }

  [[nodiscard]] GRAIN_INLINE const void* scope() const noexcept { return context.scope(); }

  // False until the first insertion, and then true for good.
  [[nodiscard]] GRAIN_INLINE bool is_initialized() const noexcept { return load_root() != no_base; }

  // Makes the first base, if there is none. False if memory has run out.
  [[nodiscard]] bool initialize() noexcept {
    if (is_initialized()) return true;
    auto* first = context.template create<base_type>();
    if (first == nullptr) return is_initialized();
    if constexpr (may_follow) {
      if (context.allocator().follows_users()) {
        first->affinity.settle_on(context.allocator().node_of(first), verdict::owned);
      }
    }
    link none = no_base;
    // Pairs with load_root(), and with another thread's attempt.
    if (!root_.compare_exchange(none, persistent::link_to(first), seq_cst, seq_cst)) {
      context.destroy(first);
    }
    return true;
  }

  // The current routes. Before the tree is initialized, they lead to a null base.
  [[nodiscard]] GRAIN_INLINE link root() const noexcept {
    assert_in_read_section();
    return load_root();
  }

  template <class Probe>
  [[nodiscard]] GRAIN_INLINE bounded_base locate(target<Probe> goal) const noexcept {
    return routes::locate(context, root(), goal);
  }

  void publish(link new_root) noexcept {
    assert_locked(adapting);
    root_.store(new_root, release);  // Pairs with load_root(), for all that it leads to.
  }

  // Frees retired nodes if at least `batch` have gathered. Returns whether it freed any.
  GRAIN_NOINLINE bool collect(size_t batch, size_t most_owed = SIZE_MAX) noexcept {
    bool any = false;
    unless_nested<calls_back>(&context, [&] {
      any = context.collect(batch, most_owed,
                            [this](auto* node, uint8_t kind) { dispose(node, kind); });
    });
    return any;
  }

  // For an initialized tree that has outgrown one small base, or that threads have met in.
  void start_following() noexcept {
    if constexpr (may_follow) uses.start(context.allocator());
  }

  // Every operation reads `uses`, `root_` and the start of `context`, which pads its own end.
  [[no_unique_address]] std::conditional_t<may_follow, sampler, no_sampler> uses;

 private:
  static constexpr link no_base = 1;

  atomic<link> root_{no_base};

 public:
  context_type context;

  // The turn to change the routes. Nobody waits for it: an adaptation gives way.
  tatas_lock adapting;
  scan_gate gate;
  routing::clock_hand hand;
  atomic<uint64_t> splits;  // These two change under `adapting`.
  atomic<uint64_t> joins;
  [[no_unique_address]] std::conditional_t<shares_lookups, reader_slots, no_reader_slots> readers;

 private:
  // Pairs with initialize() and publish(). It is seq_cst as a base's version is, since a read that
  // finds no base takes effect here.
  [[nodiscard]] GRAIN_INLINE link load_root() const noexcept { return root_.load(seq_cst); }

  void dispose(container_node* node, uint8_t kind) noexcept {
    if constexpr (order::in_bytes) {
      if (kind == bound_kind) return context.destroy(static_cast<typename routes::box*>(node));
    }
    if constexpr (persistent || in_byte_nodes) {
      if (kind >= container::first_kind) return container::dispose(context, node, kind);
    }
    if (kind == route_kind) return context.destroy(static_cast<route*>(node));
    if (kind == base_kind) return context.destroy(static_cast<base_type*>(node));
    context.destroy(static_cast<lock_free_type*>(node));
  }
};

}  // namespace grain::detail::ca
