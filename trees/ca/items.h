// Using the items of a base that the caller holds, with the tally kept right.
#pragma once

#include <grain/trees/ca/bounds.h>
#include <grain/trees/ca/operation.h>
#include <grain/trees/node/slots.h>

namespace grain::detail::ca {

// The copy of a key that a bulk operation or a transaction works with.
template <class K, class Key>
GRAIN_INLINE K key_from(const Key& key) noexcept {
  static_assert(std::is_scalar_v<K> ? std::is_convertible_v<const Key&, K>
                                    : std::is_constructible_v<K, const Key&>,
                "the keys of a bulk operation or a transaction must convert to the key type");
  return K(key);
}

template <class Tree, class Probe>
GRAIN_NOINLINE typename Tree::position seek_held(const Tree& tree,
                                                 const typename Tree::base_type& base,
                                                 const Probe& probe) noexcept {
  return with_isa<Tree::order::vectored>([&](auto isa) GRAIN_INLINE_LAMBDA {
    return base.items.seek(tree.context, probe, stable_reader<decltype(isa)>{});
  });
}

template <class Tree, class Key>
[[nodiscard]] GRAIN_INLINE bool insert_at(Tree& tree, typename Tree::base_type& base,
                                          const typename Tree::position& at, const Key& key,
                                          const auto& value) noexcept {
  base.assert_exclusive();
  if (!base.items.insert(tree.context, at, key, value)) return false;
  base.add_to_tally(1);
  if constexpr (Tree::in_byte_nodes) {
    if (static_cast<size_t>(base.tally.load(relaxed)) > Tree::policy::small_map) {
      tree.context.small_map_readers().stop();
    }
  }
  return true;
}

// Inserts the first of some sorted items, which a search did not find, and as many of the next as
// the container takes with it. Returns how many, or zero if memory has run out.
template <class Tree, class Items>
[[nodiscard]] GRAIN_INLINE size_t insert_some_at(Tree& tree, typename Tree::base_type& base,
                                                 const typename Tree::position& at,
                                                 const Items& items) noexcept {
  if constexpr (requires { base.items.insert_sorted_run(tree.context, at, items); }) {
    base.assert_exclusive();
    if (const size_t taken = base.items.insert_sorted_run(tree.context, at, items); taken != 0) {
      base.add_to_tally(static_cast<std::ptrdiff_t>(taken));
      return taken;
    }
  }
  return insert_at(tree, base, at, items.key(0), items.value(0)) ? 1 : 0;
}

template <class Tree>
GRAIN_INLINE void erase_at(Tree& tree, typename Tree::base_type& base,
                           const typename Tree::position& at, size_t count = 1) noexcept {
  base.assert_exclusive();
  base.items.erase(tree.context, at, count);
  base.add_to_tally(-static_cast<std::ptrdiff_t>(count));
}

// The first run of a held base in direction `Way` from `from`. It is empty if there is none.
template <direction Way, class Tree, class Probe>
typename Tree::run first_run(const Tree& tree, const typename Tree::base_type& base,
                             const Probe* from) noexcept {
  typename Tree::run first{};
  base.items.template walk<Way>(tree.context, from, stable_reader<>{}, [&](typename Tree::run run) {
    first = run;
    return false;
  });
  return first;
}

// Keeps a copy of the key that a search for `probe` found, until the call ends.
template <class Tree, class Probe>
GRAIN_INLINE void keep_key(operation<Tree>& op, typename Tree::base_type& base,
                           const Probe& probe) noexcept {
  if constexpr (Tree::defers_keys) {
    op.removed_keys.keep(
        *first_run<direction::ascending>(op.tree, base, __builtin_addressof(probe)).keys);
  }
}

template <class Tree>
GRAIN_INLINE void erase_keeping_value(operation<Tree>& op, typename Tree::base_type& base,
                                      const typename Tree::position& at) noexcept {
  op.defer(*at.value);
  erase_at(op.tree, base, at);
  op.collect_after_erase(base);
}

// Erases the item that a search for `probe` found. It is destroyed as the call ends.
template <class Tree, class Probe>
GRAIN_INLINE void erase_item(operation<Tree>& op, typename Tree::base_type& base,
                             const typename Tree::position& at, const Probe& probe) noexcept {
  keep_key(op, base, probe);
  erase_keeping_value(op, base, at);
}

// The value at `at`, to be written.
template <class Tree>
GRAIN_INLINE auto* writable(Tree& tree, typename Tree::base_type& base,
                            typename Tree::position& at) noexcept {
  base.assert_exclusive();
  if constexpr (Tree::persistent) base.items.own(tree.context, at);
  return at.value;
}

// The old value is destroyed as the call ends.
template <class Tree>
GRAIN_INLINE void assign_at(operation<Tree>& op, typename Tree::base_type& base,
                            typename Tree::position& at, const auto& value) noexcept {
  auto* held = writable(op.tree, base, at);
  op.defer(*held);
  overwrite<Tree::optimistic>(held, value);
}

// Returns fn(V&). If readers may be copying the value, fn works on a copy that is then stored.
template <class Tree, class V, class Fn>
GRAIN_INLINE auto modify(V* value, Fn&& fn) noexcept {
  if constexpr (Tree::optimistic) {
    V copy(*value);
    const auto result = fn(copy);
    overwrite<true>(value, copy);
    return result;
  } else {
    return fn(*value);
  }
}

// The part of a run that is not past `to`. It may be empty.
template <direction Way, class Order, class Probe, class Run>
GRAIN_INLINE Run clip(const Order& order, const Probe* to, Run run) noexcept {
  constexpr bool up = Way == direction::ascending;
  if (!is_past<Way>(order, to, run.keys[up ? run.size - 1 : 0])) return run;
  const size_t cut = partition_point(
      0, run.size, [&](size_t i) { return is_past<Way>(order, to, run.keys[i]) != up; });
  if (up) return {run.keys, run.values, cut};
  return {run.keys + cut, element(run.values, cut), run.size - cut};
}

// Calls visit(key, value*) for the items of a held base from `from` to `to`, until it returns
// false. Returns whether the base ran out first, and adds to `walked` how many it met.
template <direction Way, class Tree, class From, class To, class Visit>
GRAIN_INLINE bool walk_held(const Tree& tree, const typename Tree::base_type& base,
                            const From* from, const To* to, Visit&& visit,
                            size_t* walked = nullptr) noexcept {
  return base.items.template walk<Way>(
      tree.context, from, stable_reader<>{}, [&](typename Tree::run whole) GRAIN_INLINE_LAMBDA {
        const auto run = clip<Way>(tree.context, to, whole);
        if (walked != nullptr) *walked += run.size;
        for (size_t n = 0; n < run.size; ++n) {
          const size_t i = Way == direction::ascending ? n : run.size - 1 - n;
          if (!visit(run.keys[i], element(run.values, i))) return false;
        }
        return run.size == whole.size;
      });
}

}  // namespace grain::detail::ca
