// Atomic scans and neighbour queries.
//
// A scan pins each base as it reaches it and keeps every pin to the end, so it takes effect when it
// gets the last one, and one that stops early never touches the rest of its range. With an
// optimistic tree, a short scan within one base first tries to copy its items out without writing
// anything. The callback sees them only once they have all validated, so it is never replayed.
//
// Leaves are loaded ahead from the start of a scan: loading fewer slows long scans and gains short
// ones nothing.
#pragma once

#include <grain/lib/optional.h>
#include <grain/trees/ca/base_range.h>
#include <grain/trees/ca/detached_scan.h>
#include <grain/trees/ca/follow.h>
#include <grain/trees/ca/items.h>

namespace grain::detail::ca {

enum class scan_step { more, done, give_up };

// Offers take(key_copy&, value) validated copies of the items from `from` to `to`, without the
// lock. Returns whether what it took is a complete and atomic answer.
template <direction Way, class Tree, class From, class To, class Take>
GRAIN_INLINE bool try_peek(const Tree& tree, const From* from, const To* to, Take take) noexcept {
  using V = typename Tree::mapped_type;
  const auto at = tree.locate(start_of<Way>(from));
  const auto& lock = at.base->lock.inner();
  const optimistic_reader<typename Tree::lock_type> reader{&lock, lock.read_begin()};
  if (!at.base->valid.load(relaxed) || lock_free_item_of<Tree>(*at.base) != nullptr) return false;

  if constexpr (requires {
                  at.base->items.template anticipate<Way>(tree.context, *from, *to, reader);
                }) {
    if (from != nullptr && to != nullptr &&
        at.base->items.template anticipate<Way>(tree.context, *from, *to, reader)) {
      return false;
    }
  }

  scan_step state = scan_step::more;
  at.base->items.template walk<Way>(tree.context, from, reader, [&](auto run) GRAIN_INLINE_LAMBDA {
    for (size_t n = 0; n < run.size; ++n) {
      const size_t i = Way == direction::ascending ? n : run.size - 1 - n;
      typename Tree::key_copy key;
      unchecked<V> value;
      key.load(run.keys + i);
      if constexpr (!std::is_same_v<V, no_value>) racy_load(value, run.values + i);
      if (!reader.valid()) return false;
      state = is_past<Way>(tree.context, to, key.get()) ? scan_step::done : take(key, value.get());
      if (state != scan_step::more) return false;
    }
    return true;
  });
  if (state == scan_step::more && !goes_on<Way>(tree, at, to)) state = scan_step::done;
  return state == scan_step::done && reader.valid();
}

// Calls visit(key, value) until it returns false.
template <direction Way, class Tree, class From, class To, class Visit>
void scan_pinned(operation<Tree>& op, const From* from, const To* to, Visit& visit) noexcept {
  const auto visit_item = [&](const auto& key, const auto* value) { return visit(key, *value); };
  pinned_range<Way, Tree> held(op, from);
  size_t walked = 0;
  // Only the first base is searched for `from`, which the callback may then change.
  const auto walk = [&]() GRAIN_INLINE_LAMBDA {
    return walk_held<Way>(op.tree, *held.last().base, std::exchange(from, nullptr), to, visit_item,
                          &walked);
  };
  while (op.at_rest(walk) && goes_on<Way>(op.tree, held.last(), to)) held.extend(walked);
}

// Whether a copy of a key or a value still points at something that its container may retire.
template <class Copy>
GRAIN_INLINE bool is_borrowed([[maybe_unused]] const Copy& copy) noexcept {
  if constexpr (requires { copy.points_into(container_tag{}); }) {
    return copy.points_into(container_tag{});
  } else {
    return false;
  }
}

// Returns false, having visited nothing, if the scan is not short, met a writer, or needs pins to
// keep its items.
template <direction Way, class Tree, class From, class To, class Visit>
GRAIN_INLINE bool try_short_scan(const operation<Tree>& op, const From* from, const To* to,
                                 Visit& visit) noexcept {
  using V = typename Tree::mapped_type;
  constexpr size_t fit = 512 / (Tree::key_size + sizeof(V));
  constexpr size_t room = fit < 16 ? fit : 16;
  typename Tree::key_copy keys[room];
  unchecked<V> values[room];
  size_t count = 0;
  const bool complete = try_peek<Way>(op.tree, from, to, [&](auto& key, const V& value) {
    if (count == room || is_borrowed(key) || is_borrowed(value)) return scan_step::give_up;
    keys[count] = key;
    construct_copy<false>(reinterpret_cast<V*>(&values[count]), value);
    ++count;
    return scan_step::more;
  });
  if (!complete) return false;
  op.at_rest([&]() GRAIN_INLINE_LAMBDA {
    for (size_t i = 0; i < count; ++i) {
      if (!visit(keys[i].get(), std::as_const(values[i].get()))) break;
    }
  });
  return true;
}

// `from` is where the scan starts, which is its upper bound if it descends. Without `MayBeShort`,
// `to` is null.
template <direction Way, bool MayBeShort, class Tree, class From, class To, class Visit>
GRAIN_INLINE void scan_between(Tree& tree, const From* from, const To* to, Visit& visit) noexcept {
  operation<Tree> op(tree);
  if (!tree.is_initialized()) return;
  if constexpr (Tree::optimistic && MayBeShort) {
    if (to != nullptr && try_short_scan<Way>(op, from, to, visit)) return;
  }
  if constexpr (Tree::persistent) {
    if (try_detached_scan<Way>(op, from, to, visit)) return;
  }
  scan_pinned<Way>(op, from, to, visit);
}

// The same between keys, either of which may be `unbounded`.
template <direction Way, class Tree, class From, class To, class Visit>
void scan(Tree& tree, const From& from, const To& to, Visit visit) noexcept {
  using order = typename Tree::order;
  note_use(tree, from);
  const auto& start = tree.context.probe(from);
  const auto& end = tree.context.probe(to);
  scan_between<Way, !std::is_same_v<To, unbounded>>(tree, bound_of<order>(start),
                                                    bound_of<order>(end), visit);
}

// The first item from `start` on, as make(key, value); with `Strict`, the first beyond it.
template <direction Way, bool Strict, class Tree, class From, class Make>
auto neighbour_of(operation<Tree>& op, const From* start, Make make) noexcept {
  Tree& tree = op.tree;
  using V = typename Tree::mapped_type;
  optional<
      std::invoke_result_t<Make, decltype(std::declval<typename Tree::run>().keys[0]), const V&>>
      found;
  if (!tree.is_initialized()) return found;
  const auto* end = bound_of<typename Tree::order>(unbounded{});
  auto wants_more = [&](const auto& key, const V& value) {
    if (Strict && start != nullptr && !is_past<Way>(tree.context, start, key)) return true;
    found.emplace(make(key, value));
    return false;
  };
  if constexpr (Tree::optimistic) {
    const auto take = [&](auto& key, const V& value) {
      return wants_more(key.get(), value) ? scan_step::more : scan_step::done;
    };
    if (try_peek<Way>(tree, start, end, take)) return found;
    found.reset();
  }
  scan_pinned<Way>(op, start, end, wants_more);
  return found;
}

// The same from a key, or `unbounded`.
template <direction Way, bool Strict, class Tree, class From, class Make>
auto neighbour(Tree& tree, const From& from, Make make) noexcept {
  note_use(tree, from);
  const auto& probe = tree.context.probe(from);
  operation<Tree> op(tree);
  return neighbour_of<Way, Strict>(op, bound_of<typename Tree::order>(probe), make);
}

}  // namespace grain::detail::ca
