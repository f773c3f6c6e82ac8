// Splitting contended and tall bases, joining calm, idle and empty ones, and moving bases to their
// updaters.
//
// An adaptation gives way to whatever it meets, and to a lack of memory, so it can always be
// skipped.
#pragma once

#include <grain/trees/lfca/query.h>
#include <grain/trees/routing/following.h>

namespace grain::detail::lfca {

// Each function takes the path to a base in `routes`.
template <class Tree>
struct adapter {
  using container = typename Tree::container;
  using thresholds = typename Tree::thresholds;
  using route_path = typename Tree::route_path;

  static constexpr bool may_follow = routing::may_follow_users<
      std::remove_cvref_t<decltype(std::declval<Tree&>().nodes.allocator())>>;

  GRAIN_NOINLINE static bool split(operation<Tree>& op, link routes,
                                   const route_path& at) noexcept {
    op.tree.retired.spread(op.tree.nodes.allocator());
    if (!op.tree.provide_for_routes(at.depth + 1)) return false;
    adaptation_owner<Tree> job(op, routes, at.lower());
    const link root = job.has_memory() ? free_root(op, *at.leaf) : 0;
    if (root == 0) return false;
    const auto bound = container::split_key(root, op.allocator());
    link parts[2];
    if (!bound || !job.add(*at.leaf, root) || !container::split(job.draft, root, parts)) {
      return false;
    }
    base* left = job.draft.template make<base>(parts[0]);
    base* right = job.draft.template make<base>(parts[1]);
    if (left == nullptr || right == nullptr) return false;
    left->referenced.set();
    right->referenced.set();
    const link new_routes = Tree::routes::with_split(job.draft, op.tree.order, at, link_to(left),
                                                     *bound, link_to(right));
    if (new_routes == 0 || !job.commit(new_routes)) return false;
    op.tree.splits.fetch_add(1, relaxed);
    return true;
  }

  // Joins the base with its sibling, if the two have at most `most_items`.
  GRAIN_NOINLINE static void join(operation<Tree>& op, link routes, const route_path& at,
                                  size_t most_items = SIZE_MAX) noexcept {
    if (!Tree::routes::has_sibling(at)) return;
    const auto [index, left, right, bound] = typename Tree::routes::pair(at);
    const link roots[2] = {free_root(op, left), free_root(op, right)};
    if (roots[0] == 0 || roots[1] == 0 ||
        container::size(roots[0]) + container::size(roots[1]) > most_items) {
      return;
    }
    route_path first = at;
    first.indexes[at.depth - 1] = static_cast<uint16_t>(index);
    adaptation_owner<Tree> job(op, routes, first.lower());
    if (!job.has_memory() || !job.add(left, roots[0]) || !job.add(right, roots[1])) return;

    const link root = container::join(job.draft, roots[0], bound, roots[1]);
    if (root == 0 || !op.tree.provide_for_root(root)) return;
    base* both = job.draft.template make<base>(root);
    if (both == nullptr) return;
    both->referenced.inherit(left.referenced, right.referenced);
    const link new_routes = Tree::routes::with_join(job.draft, at, index, link_to(both));
    if (new_routes != 0) job.commit(new_routes);
  }

  // Removes a base at either end of the map, whose `root` is empty, and so widens its neighbour's
  // range. It fails only if another thread has got on, or, returning false, if memory has run out.
  GRAIN_NOINLINE static bool drop_end(operation<Tree>& op, link routes, const route_path& at,
                                      link root) noexcept {
    adaptation_owner<Tree> job(op, routes, at.lower());
    if (!job.has_memory()) return false;
    job.draft.drop(&container::header_of(root));
    const link new_routes = Tree::routes::without(job.draft, at);
    if (new_routes != 0) job.commit_at_once(*at.leaf, root, new_routes);
    return new_routes != 0;
  }

  // Updates make their copies on their own NUMA node, and so leave a record of where they come
  // from. If most leaves are on the caller's node, this puts a base of that node over them.
  GRAIN_NOINLINE static void follow(operation<Tree>& op, link routes,
                                    const route_path& at) noexcept {
    const unsigned node = grain_host_here().node;
    const link root = free_root(op, *at.leaf);
    // A few leaves could all be here by chance.
    if (root == 0 || container::size(root) < container::short_size / 2) return;
    constexpr unsigned samples = 16;
    unsigned elsewhere = 0;
    for (unsigned n = 1; n <= samples && elsewhere <= samples / 8; ++n) {
      typename container::path way;
      way.descend(0, root, routing::nth_visit(n));
      if (op.allocator().node_of(way.leaf) != node) ++elsewhere;
    }
    if (elsewhere > samples / 8) return;

    adaptation_owner<Tree> job(op, routes, at.lower());
    base* fresh = job.has_memory() ? job.draft.template make<base>(root) : nullptr;
    if (fresh == nullptr || !job.add(*at.leaf, root)) return;
    fresh->score.store(at.leaf->score.load(relaxed), relaxed);
    fresh->uses.store(at.leaf->uses.load(relaxed), relaxed);
    fresh->referenced.set();
    const link new_routes = Tree::routes::with_other(job.draft, at, link_to(fresh));
    if (new_routes != 0) job.commit(new_routes);
  }

  GRAIN_NOINLINE static void sweep(operation<Tree>& op) noexcept {
    // In a small map, more would come round to a base before it could be used again.
    const auto visits = min_of(Tree::routes::size(op.routes()) / 2, Tree::policy::sweep_visits);
    op.tree.hand.template sweep<typename Tree::routes>(
        static_cast<size_t>(visits), 0, [&] { return op.routes(); },
        [&](link routes, const route_path& at) { join(op, routes, at); });
  }

  // Scores an update that has left `root` in a base. Returns whether the base needs adapt().
  static GRAIN_INLINE bool score(base& used, link root, bool contended) noexcept {
    using policy = typename Tree::policy;
    if constexpr (!policy::adapts) return false;
    const bool tall = container::height(root) > container::short_height;
    const int32_t score = used.score.load(relaxed) + (contended ? policy::contended
                                                      : tall    ? policy::long_path
                                                                : policy::uncontended);
    const unsigned uses = used.uses.load(relaxed) + 1U;
    used.score.store(score, relaxed);
    used.uses.store(static_cast<uint16_t>(uses), relaxed);
    used.referenced.set();
    return is_due(score, uses, root) || is_time_to_follow(uses);
  }

  static GRAIN_INLINE bool is_due(int32_t score, unsigned uses, link root) noexcept {
    return thresholds::wants_split(score, uses) || thresholds::wants_join(score) ||
           uses >= thresholds::first_sweep || container::size(root) == 0;
  }

  static GRAIN_INLINE bool is_time_to_follow(unsigned uses) noexcept {
    return may_follow && uses % max_of(Tree::policy::settle, 1) == 0;
  }

  // Does what the score and the use count call for. The base covers `probe`, unless it is dead.
  template <direction Way, class Probe>
  GRAIN_NOINLINE static void adapt(operation<Tree>& op, base& used, const Probe* probe) noexcept {
    using policy = typename Tree::policy;
    const int32_t score = used.score.load(relaxed);
    const unsigned uses = used.uses.load(relaxed);
    bool follows = false;
    if constexpr (may_follow) {
      follows = is_time_to_follow(uses) && op.allocator().follows_users() &&
                op.allocator().node_of(&used) != grain_host_here().node;
      if (!follows && !is_due(score, uses, used.root())) return;
    }

    op.removing = false;
    const link routes = op.routes();
    route_path at;
    at.template seek<Way>(op.tree.order, routes, probe);
    if (at.leaf != &used) return;

    bool sweeps = uses >= thresholds::first_sweep;
    if (sweeps) used.uses.store(policy::settle, relaxed);
    if (thresholds::wants_split(score, uses)) {
      used.score.store(0, relaxed);
      sweeps = split(op, routes, at) || sweeps;
    } else if (thresholds::wants_join(score)) {
      used.score.store(0, relaxed);
      join(op, routes, at, container::short_size);  // A tall one would only be split again.
    } else if (score < policy::contended && container::size(used.root()) == 0) {
      join(op, routes, at);
    } else if constexpr (may_follow) {
      if (follows) follow(op, routes, at);
    }
    if (sweeps) sweep(op);
  }
};

}  // namespace grain::detail::lfca
