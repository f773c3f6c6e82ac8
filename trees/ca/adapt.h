// Splitting contended bases, joining calm and idle ones, and moving bases to their users.
//
// An adaptation only ever tries locks, and allocates before it changes anything, so it can always
// be skipped. It holds the old bases' locks from before it moves their items until they are marked
// invalid, and publishes the new bases in between.
//
// One adaptation at a time has the turn to change the routes. A split has it only while it copies
// them and halves its container, and a sweep only for each join.
#pragma once

#include <grain/trees/ca/lock_free_state.h>
#include <grain/trees/ca/tree.h>

#include <initializer_list>

namespace grain::detail::ca {

enum class outcome {
  done,
  skipped,
  gave_way,  // Another adaptation had the turn, and so one may soon try again.
};

template <class Tree>
class adapter {
  using base = typename Tree::base_type;
  using routes = typename Tree::routes;
  using path = typename routes::path;
  using draft = persistent::draft<adapter, routes::most_replaced>;

 public:
  explicit adapter(Tree& tree) noexcept : tree_(tree) {}

  outcome split(const typename Tree::bounded_base& at) noexcept {
    base& old = *at.base;
    old.assert_exclusive();
    if (tree_.adapting.is_locked()) return outcome::gave_way;
    if (must_keep_shape()) return outcome::skipped;
    base* left = create<base>();
    base* right = left != nullptr ? create<base>() : nullptr;
    const auto bound = split_key_of(old);
    draft edit(*this);
    const outcome result = right == nullptr || !bound ? outcome::skipped : in_turn([&] {
      const link root =
          routes::with_split(edit, tree_.context, path_to(at), persistent::link_to(left), *bound,
                             persistent::link_to(right));
      if (root == 0 || !old.items.split(tree_.context, left->items, right->items)) return false;
      left->tally.store(old.tally.load(relaxed), relaxed);
      for (base* half : {left, right}) {
        half->referenced.set();
        half->affinity.inherit(old.affinity, old.affinity);
        half->lock.add(half->pace.inherit(old.pace, old.uses.load(relaxed), routes::size(root)));
      }
      tree_.publish(root);
      count(tree_.splits);
      return true;
    });
    if (result != outcome::done) {
      tree_.context.destroy(left);
      tree_.context.destroy(right);
      return result;
    }
    tree_.start_following();
    tree_.context.spread_garbage();
    tree_.context.small_map_readers().stop();
    edit.commit();
    retire_base(old);
    return result;
  }

  void join(const typename Tree::bounded_base& at) noexcept {
    if (must_keep_shape()) return;
    in_turn([&] {
      const path way = path_to(at);
      if (!routes::has_sibling(way)) return false;
      const typename routes::pair both(way);
      return both.left.affinity.is_with(both.right.affinity) && join_with_sibling(way);
    });
  }

  // Takes one step of moving a base, which the caller does not hold, to the caller's `node`.
  void follow(const typename Tree::bounded_base& at, unsigned node, verdict why) noexcept {
    base& old = *at.base;
    if (must_keep_shape() || !try_lock(old)) return;
    const auto is_here = [&](const void* block) {
      return tree_.context.allocator().node_of(block) == node;
    };
    if (!old.items.is_quick_to_gather()) {
      split(at);
    } else if (old.items.gather(tree_.context, is_here)) {
      if (is_here(&old)) {
        old.affinity.settle_on(node, why);
      } else {
        renew(at, node, why);
      }
    }
    old.lock.unlock();
  }

  // A split adds one base, and a sweep can remove several.
  void sweep() noexcept {
    constexpr unsigned visits = 4;
    if (must_keep_shape()) return;
    tree_.hand.template sweep<routes>(
        visits, visits * Tree::policy::idle_sweeps, [&] { return tree_.root(); },
        [&](link root, const path& at) {
          in_turn([&] {
            if (tree_.root() != root || !try_lock(*at.leaf)) return false;
            const bool joined = join_with_sibling(at);
            at.leaf->lock.unlock();
            return joined;
          });
        });
  }

  // These three are for the draft of the new routes.

  template <class Node, class... Args>
  Node* create(const Args&... args) noexcept {
    Node* node = tree_.context.template create<Node>(args...);
    if constexpr (!std::is_same_v<Node, base>) {
      if (node != nullptr) node->kind = Node::own_kind;
    }
    return node;
  }
  void destroy(persistent::node_header* made) noexcept {
    with_type(made, [&](auto* node, uint8_t) { tree_.context.destroy(node); });
  }
  void retire(persistent::node_header* chain) noexcept {
    while (chain != nullptr) {
      with_type(std::exchange(chain, chain->next),
                [&](auto* node, uint8_t kind) { tree_.context.retire_routing(node, kind); });
    }
  }

 private:
  // A long callback holds back every old route and base, so the tree then keeps its shape.
  [[nodiscard]] bool must_keep_shape() const noexcept {
    return tree_.context.routing_backlog() > 1024 + 16 * Tree::policy::reclaim_batch;
  }

  // change() returns whether it has published new routes.
  template <class Change>
  outcome in_turn(Change change) noexcept {
    if (!tree_.adapting.try_lock()) return outcome::gave_way;
    const bool changed = change();
    tree_.adapting.unlock();
    return changed ? outcome::done : outcome::skipped;
  }

  // Calls use(a route node or a box, its kind).
  template <class Use>
  static void with_type(persistent::node_header* node, Use use) noexcept {
    if constexpr (Tree::order::in_bytes) {
      if (node->kind == persistent::box_kind)
        return use(static_cast<typename routes::box*>(node), bound_kind);
    }
    use(static_cast<typename Tree::route*>(node), route_kind);
  }

  auto split_key_of(const base& old) noexcept {
    if constexpr (Tree::in_byte_nodes) {
      return old.items.split_key(tree_.context);
    } else {
      return old.items.split_key();
    }
  }

  [[nodiscard]] path path_to(const typename Tree::bounded_base& at) const noexcept {
    path way;
    way.seek(tree_.context, tree_.root(), at.lower);
    return way;
  }

  // Gives a base's items to a new one.
  void renew(const typename Tree::bounded_base& at, unsigned node, verdict why) noexcept {
    base& old = *at.base;
    base* fresh = create<base>();
    if (fresh == nullptr) return;
    fresh->tally.store(old.tally.load(relaxed), relaxed);
    fresh->lock.add(old.lock.score());
    fresh->referenced.set();
    fresh->affinity.settle_on(node, why);
    draft edit(*this);
    const outcome result = in_turn([&] {
      const link root = routes::with_other(edit, path_to(at), persistent::link_to(fresh));
      if (root == 0) return false;
      fresh->items.take(old.items);
      tree_.publish(root);
      return true;
    });
    if (result != outcome::done) return tree_.context.destroy(fresh);
    edit.commit();
    retire_base(old);
  }

  // Only a base that is valid, and has no reader inside.
  bool try_lock(base& wanted) noexcept {
    if (!wanted.lock.inner().try_lock()) return false;
    tree_.readers.try_close(wanted);
    if (!wanted.valid.load(relaxed) || !wanted.pins.none()) {
      wanted.lock.unlock();
      return false;
    }
    leave_lock_free_state(tree_, wanted);
    return true;
  }

  bool join_with_sibling(const path& at) noexcept {
    at.leaf->assert_exclusive();
    const typename routes::pair old(at);
    base& sibling = at.leaf == &old.left ? old.right : old.left;
    if (!try_lock(sibling)) return false;
    const bool joined = join_pair(at, old);
    sibling.lock.unlock();
    return joined;
  }

  bool join_pair(const path& at, const typename routes::pair& old) noexcept {
    base* both = create<base>();
    draft edit(*this);
    const link root =
        both != nullptr ? routes::with_join(edit, at, old.index, persistent::link_to(both)) : 0;
    if (root == 0 || !both->items.join(tree_.context, old.left.items, old.bound, old.right.items)) {
      tree_.context.destroy(both);
      return false;
    }
    both->tally.store(old.left.tally.load(relaxed) + old.right.tally.load(relaxed), relaxed);
    both->affinity.inherit(old.left.affinity, old.right.affinity);
    both->referenced.inherit(old.left.referenced, old.right.referenced);
    tree_.publish(root);
    edit.commit();
    retire_base(old.left);
    retire_base(old.right);
    count(tree_.joins);
    return true;
  }

  // The caller's own section keeps the base in place until it is unlocked.
  void retire_base(base& old) noexcept {
    old.valid.store(false, relaxed);
    tree_.context.retire_routing(&old, base_kind);
  }

  static void count(atomic<uint64_t>& counter) noexcept {
    counter.store(counter.load(relaxed) + 1, relaxed);
  }

  Tree& tree_;
};

template <class Tree>
bool can_split(const typename Tree::container& items) noexcept {
  if constexpr (Tree::in_byte_nodes) {
    return items.can_split();
  } else {
    return static_cast<bool>(items.split_key());
  }
}

// Does what the score and the use count of a locked, valid base call for, and unlocks it. The
// caller holds no other base. Returns whether it is time to collect garbage.
template <class Tree>
GRAIN_NOINLINE bool adapt_and_unlock(Tree& tree, const typename Tree::bounded_base& at) noexcept {
  auto& base = *at.base;
  base.assert_locked();
  tree.readers.try_close(base);
  if (!base.pins.none()) {
    base.lock.unlock();
    return true;
  }
  leave_lock_free_state(tree, base);

  const bool hot = base.wants_split();
  const bool split = hot && can_split<Tree>(base.items);
  const bool alone = at.lower == nullptr && at.upper == nullptr;
  const bool join = base.wants_join() && !alone;
  const bool owes_sweep = base.owes_sweep();
  if (owes_sweep) base.put_off_sweep();
  if constexpr (Tree::may_follow) {
    if (!base.items.is_quick_to_gather()) tree.start_following();
  }
  if constexpr (Tree::policy::lock_free_state) {
    if (hot && !split) enter_lock_free_state(tree, base);
  }

  adapter<Tree> adapt(tree);
  const outcome result = split ? adapt.split(at) : outcome::skipped;
  if (join) adapt.join(at);
  // A split that gave way keeps its score, and is tried again at the next use.
  if ((hot || base.wants_join()) && result != outcome::gave_way) base.lock.reset();
  base.lock.unlock();
  if (result == outcome::done || (owes_sweep && !alone)) adapt.sweep();
  return result != outcome::gave_way || owes_sweep;
}

}  // namespace grain::detail::ca
