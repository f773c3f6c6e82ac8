// Atomic changes to a range of keys. None of them can fail.
#pragma once

#include <grain/trees/ca/scan.h>
#include <grain/trees/ca/unlinked_items.h>
#include <grain/trees/common/arguments.h>
#include <grain/trees/keys/string_key.h>

namespace grain::detail::ca {

// Calls change(op, base, from, to) for each base of the range, with all of them locked. Only the
// first is given `from`, which a callback may then change.
template <class Tree, class From, class To, class Change>
void change_range(Tree& tree, const From& from, const To& to, size_t reclaim_batch,
                  Change change) noexcept {
  operation<Tree> op(tree);
  if (!tree.is_initialized()) return;
  const auto& start = tree.context.probe(from);
  const auto& end = tree.context.probe(to);
  const auto* first = bound_of<typename Tree::order>(start);
  locked_range<Tree>(op, first, bound_of<typename Tree::order>(end)).for_each([&](const auto& at) {
    change(op, *at.base, std::exchange(first, nullptr), bound_of<typename Tree::order>(end));
    return true;
  });
  op.collect_afterwards(reclaim_batch);
}

template <class Tree, class From, class To, class Fn>
void update_range(Tree& tree, const From& from, const To& to, Fn& fn) noexcept {
  key_buffer<typename Tree::key_type> object_of;
  const auto update = [&](const auto& key, auto* value) {
    return modify<Tree>(value, [&](auto& changed) {
      (void)fn(object_of(key), changed);
      return true;
    });
  };
  change_range(
      tree, from, to, Tree::policy::reclaim_batch,
      [&](auto& op, auto& base, auto* start, auto* end) {
        if constexpr (Tree::persistent) base.items.own(tree.context, start, end);
        op.at_rest([&] { walk_held<direction::ascending>(tree, base, start, end, update); });
      });
}

template <class Tree, class Key>
void erase_run(Tree& tree, typename Tree::base_type& base, const Key& first,
               size_t count) noexcept {
  erase_at(tree, base, seek_held(tree, base, tree.context.probe(first)), count);
}

// For an item that is about to be erased, so that it is destroyed as the call ends.
template <class Tree, class Key>
void defer_item(operation<Tree>& op, [[maybe_unused]] const Key& key,
                typename Tree::mapped_type& value) noexcept {
  if constexpr (Tree::defers_keys) op.removed_keys.keep(key);
  op.defer(value);
}

// erase_range() reads its bounds again for each run. With no memory to put destructors off, they
// run in between and may change the caller's.
template <class Tree, class Bound>
using lasting_bound =
    std::conditional_t<Tree::calls_back && std::is_same_v<Bound, typename Tree::key_type>,
                       const Bound, copy_if_trivial<Bound>>;

// Returns how many items it erased.
template <class Tree, class From, class To>
size_t erase_range(Tree& tree, const From& from, const To& to) noexcept {
  constexpr direction up = direction::ascending;
  lasting_bound<Tree, From> lo = from;  // NOLINT(performance-unnecessary-copy-initialization)
  lasting_bound<Tree, To> hi = to;      // NOLINT(performance-unnecessary-copy-initialization)
  size_t erased = 0;
  unlinked_items<Tree> unlinked(tree);
  change_range(tree, lo, hi, Tree::policy::reclaim_batch,
               [&](auto& op, auto& base, auto* start, auto* end) {
                 for (;;) {
                   const auto whole = first_run<up>(tree, base, start);
                   const auto run = whole.size != 0 ? clip<up>(tree.context, end, whole) : whole;
                   if (run.size == 0) return;
                   if (run.size == whole.size) {
                     const size_t taken = unlinked.take_between(base, *run.keys, end);
                     erased += taken;
                     if (taken != 0) continue;
                   }
                   for (size_t i = 0; Tree::calls_back && i < run.size; ++i) {
                     defer_item(op, run.keys[i], *element(run.values, i));
                   }
                   erase_run(tree, base, *run.keys, run.size);
                   erased += run.size;
                 }
               });
  return erased;
}

template <class Tree>
void clear(Tree& tree) noexcept {
  unlinked_items<Tree> unlinked(tree, 1);
  change_range(tree, unbounded{}, unbounded{}, 1,
               [&]([[maybe_unused]] auto& op, auto& base, [[maybe_unused]] auto* start,
                   [[maybe_unused]] auto* end) {
                 base.assert_exclusive();
                 if (unlinked.take_all(base)) return;
                 if constexpr (Tree::calls_back) {
                   walk_held<direction::ascending>(tree, base, start, end,
                                                   [&](const auto& key, auto* value) {
                                                     defer_item(op, key, *value);
                                                     return true;
                                                   });
                 }
                 base.items.clear(tree.context);
                 base.tally.store(0, relaxed);
               });
}

// Removes the first item in direction `Way`, and returns make(key, value).
//
// The base at that end usually has it. If not, the bases up to the item must be locked from left to
// right, so a query finds out how far that is. They may be empty too by then, but only because
// another thread has made progress.
template <direction Way, class Tree, class Make>
auto pop(Tree& tree, Make make) noexcept {
  using K = typename Tree::key_type;
  using V = typename Tree::mapped_type;
  constexpr bool up = Way == direction::ascending;
  optional<std::invoke_result_t<Make, const K&, V&&>> popped;
  const auto* no_bound = bound_of<typename Tree::order>(unbounded{});
  const auto is_empty_else_pop = [&](const typename Tree::bounded_base& at) {
    const auto run = first_run<Way>(tree, *at.base, no_bound);
    if (run.size == 0) return true;
    const size_t i = up ? 0 : run.size - 1;
    using source = std::conditional_t<Tree::persistent, const V&, V&&>;  // A scan may share it.
    popped.emplace(make(run.keys[i], static_cast<source>(*element(run.values, i))));
    erase_run(tree, *at.base, run.keys[i], 1);
    return false;
  };

  if (tree.is_initialized()) {
    operation<Tree> op(tree);
    const auto at = lock_base(op, start_of<Way>(no_bound), access::write);
    is_empty_else_pop(at);
    op.collect_after_erase(*at.base);
    op.collect_if_small();
    unlock_base(op, at);
  }
  while (!popped) {
    const optional<K> nearest = neighbour<Way, false>(
        tree, unbounded{}, [](const auto& key, const auto&) -> K { return key_object<K>(key); });
    if (!nearest) break;
    operation<Tree> op(tree);
    const auto& probe = tree.context.probe(*nearest);
    const auto* bound = bound_of<typename Tree::order>(probe);
    locked_range<Tree>(op, up ? no_bound : bound, up ? bound : no_bound)
        .template for_each<Way>(is_empty_else_pop);
  }
  return popped;
}

}  // namespace grain::detail::ca
