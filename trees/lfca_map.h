// lfca_map: a lock-free ordered map with snapshots, whose scans and writers never wait for each
// other.
//
// The keys are divided among base nodes, each a reference to an immutable B+tree. An update copies
// one path and swaps the reference. A base that is contended or tall is split, and bases that are
// idle or scanned together are joined.
//
// Its calls mean what they do in <grain/trees/ca_map.h>. Any thread may make any of them at any
// time, and all but size() and stats() are linearizable. The differences are these:
//
//   - A thread that stops, anywhere, stops no other, provided that the same is true of Alloc and of
//     copying keys and values. It does hold back this map's garbage or, in a callback, one version
//     of the map. extract() and the pops wait for that once memory has run out.
//   - The function of update() or upsert() works on a copy, and runs again if another thread
//     changes the base first. Only its last run counts. It may read the map, but not change it. So
//     it is with the predicate of erase_if(), which needs no copy.
//   - A scan's function runs once for each item, and may make any call on the map. The scan does
//     not see what those calls change. The functions of visit() and find_many() are as free.
//   - Any call that returns a status may return no_memory, and has then changed nothing. A scan may
//     have visited the first part of its items by then. Lookups, neighbour queries and clear() need
//     no memory, and removals draw on a reserve.
#pragma once

#include <grain/alloc/slab_allocator.h>
#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/common/moving.h>
#include <grain/trees/common/ordered_reads.h>
#include <grain/trees/common/requirements.h>
#include <grain/trees/common/tree_access.h>
#include <grain/trees/compare.h>
#include <grain/trees/entry.h>
#include <grain/trees/lfca/clone.h>
#include <grain/trees/lfca/estimate.h>
#include <grain/trees/lfca/extract.h>
#include <grain/trees/lfca/find_many.h>
#include <grain/trees/lfca/inspect.h>
#include <grain/trees/lfca/lookup.h>
#include <grain/trees/lfca/map_calls.h>
#include <grain/trees/lfca/scan.h>
#include <grain/trees/lfca/snapshot.h>
#include <grain/trees/lfca_policy.h>
#include <grain/trees/tree_stats.h>

#include <initializer_list>

namespace grain {

// The base class has first, last, ceiling, floor, next and prev, which write nothing, and scan,
// scan_reverse, scan_from, scan_reverse_from, for_each and for_each_reverse.
template <class K, class V, class Compare = less, class Alloc = slab_allocator,
          class Policy = lfca_policy>
class lfca_map : public detail::ordered_reads<lfca_map<K, V, Compare, Alloc, Policy>,
                                              detail::key_order<K, Compare>, entry<K, V>> {
  static_assert(detail::check_ordered_map_types<K, V, Compare, Alloc>());
  using tree = detail::lfca::tree<K, V, Compare, Alloc, Policy>;
  using order = detail::key_order<K, Compare>;
  using if_absent = detail::if_absent;
  using if_present = detail::if_present;

 public:
  using key_type = K;
  using mapped_type = V;
  using key_compare = Compare;
  using allocator_type = Alloc;
  using entry = grain::entry<K, V>;
  using snapshot_type = detail::lfca::snapshot<tree>;

  // A new map allocates nothing.
  constexpr lfca_map() noexcept : lfca_map(Compare()) {}
  constexpr explicit lfca_map(const Alloc& alloc) noexcept : lfca_map(Compare(), alloc) {}
  constexpr explicit lfca_map(const Compare& compare, const Alloc& alloc = Alloc()) noexcept
      : tree_(compare, alloc) {}

  lfca_map(const lfca_map&) = delete;
  lfca_map& operator=(const lfca_map&) = delete;

  // No call may be under way on either map, and they panic if a snapshot of either is held. The
  // comparator and the allocator go with the items. A source is left empty, and can be used.
  lfca_map(lfca_map&& other) noexcept : tree_(std::move(other.tree_)) {}
  lfca_map& operator=(lfca_map&& other) noexcept {
    detail::move_state(tree_, other.tree_);
    return *this;
  }
  void swap(lfca_map& other) noexcept { detail::swap_states(tree_, other.tree_); }
  friend void swap(lfca_map& one, lfca_map& other) noexcept { one.swap(other); }

  // Returns every byte that no clone shares, without waiting. It panics if a snapshot is still
  // held.
  ~lfca_map() = default;

  // Lookups never start over. They write no shared memory but for a count, while the map is small.

  template <class Q = K>
  [[nodiscard]] optional<V> find(const Q& key) const noexcept {
    static_assert(detail::check_copyable<V>());
    return detail::lfca::look_up<V>(tree_, order::as_key(key));
  }

  template <class Q = K>
  [[nodiscard]] bool contains(const Q& key) const noexcept {
    return detail::lfca::look_up<no_value>(tree_, order::as_key(key)).has_value();
  }

  // Calls fn(const V&) once, with no copy. ok or not_found.
  template <class Q = K, class Fn>
  status visit(const Q& key, Fn&& fn) const noexcept {
    return detail::lfca::read(tree_, order::as_key(key), [&](const typename tree::slot* held) {
      if (held == nullptr) return status::not_found;
      detail::value_visitor<V>(fn)(tree::values::value_in(*held));
      return status::ok;
    });
  }

  // Calls fn(size_t index, const V&) for each of `keys` that is present, in their order, and
  // returns how many. Each lookup is atomic, but not the batch, and some are made before fn sees
  // earlier ones.
  template <class Range = std::initializer_list<K>, class Fn>
  size_t find_many(Range&& keys, Fn&& fn) const noexcept {
    return detail::lfca::find_many(tree_, keys, detail::found_visitor<V>(fn));
  }

  // About how many keys are from `lo` to `hi`, in logarithmic time.
  template <class Lo = K, class Hi = K>
  [[nodiscard]] size_t estimate_count(const Lo& lo, const Hi& hi) const noexcept {
    const auto& low = order::as_key(lo);
    const auto& high = order::as_key(hi);
    const auto& from = tree_.order.probe(low);
    const auto& to = tree_.order.probe(high);
    return detail::lfca::estimate_count(tree_, __builtin_addressof(from), __builtin_addressof(to));
  }

  // An immutable view of the map as it is now, in time linear in the number of bases. It has find,
  // visit, contains, size, empty, the neighbour queries and scans, lower_bound, upper_bound and
  // forward iterators. It may be moved to any thread, read by many and held for long, though not
  // past the map. It keeps the nodes that it shows and the garbage that was waiting, but nothing
  // made later. If memory runs out, it converts to false.
  //
  //     for (const auto& [key, value] : map.snapshot()) ...
  [[nodiscard]] snapshot_type snapshot() const noexcept { return snapshot_type(tree_); }

  // A map of its own with the items of this moment, or nothing if memory has run out. It shares
  // this map's nodes and values, and so takes time only for each base. Either may be changed, moved
  // or destroyed without regard to the other. A clone keeps its moment's memory until it is
  // destroyed or assigned to.
  [[nodiscard]] optional<lfca_map> clone() const noexcept {
    static_assert(detail::check_copyable<V>());
    lfca_map copy(tree_);
    if (detail::lfca::clone(tree_, copy.tree_) != status::ok) return {};
    return {std::move(copy)};
  }

  // Changes to one key.

  // ok, or exists. Of these and insert_or_assign(), only ok takes an rvalue.
  status insert(const K& key, const V& value) noexcept {
    static_assert(detail::check_copyable<V>());
    return detail::lfca::insert_from<if_present::refuse>(tree_, key, value);
  }
  status insert(const K& key, V&& value) noexcept {
    return detail::lfca::insert_from<if_present::refuse>(tree_, key, detail::moving(value));
  }

  status insert_or_assign(const K& key, const V& value) noexcept {
    static_assert(detail::check_copyable<V>());
    return detail::lfca::insert_from<if_present::assign>(tree_, key, value);
  }
  status insert_or_assign(const K& key, V&& value) noexcept {
    return detail::lfca::insert_from<if_present::assign>(tree_, key, detail::moving(value));
  }

  // ok, or exists. It makes the value at most once, and only if it finds the key absent. If another
  // thread then inserts the key first, that value is destroyed.
  template <class... Args>
  status emplace(const K& key, Args&&... args) noexcept {
    return detail::lfca::insert_from<if_present::refuse>(
        tree_, key, detail::making<V>(std::forward<Args>(args)...));
  }

  // Inserts `initial` if the key is absent, and otherwise calls fn(V&), perhaps more than once.
  template <class Fn>
  status upsert(const K& key, const V& initial, Fn&& fn) noexcept {
    static_assert(detail::check_copyable<V>());
    return detail::lfca::write<if_absent::insert, if_present::call, true>(
        tree_, key, __builtin_addressof(initial), detail::updater<V>(fn), detail::without_waiting);
  }

  // Calls fn(V&), perhaps more than once. ok or not_found.
  template <class Q = K, class Fn>
  status update(const Q& key, Fn&& fn) noexcept {
    static_assert(detail::check_copyable<V>());
    return detail::lfca::change_present<if_present::call, true>(tree_, order::as_key(key),
                                                                detail::updater<V>(fn));
  }

  // ok, mismatch or not_found.
  template <class Q = K>
  status compare_exchange(const Q& key, const V& expected, const V& desired) noexcept {
    static_assert(detail::check_copyable<V>());
    using own = std::conditional_t<tree::calls_back, const V, const V&>;
    own own_expected = expected;  // NOLINT(performance-unnecessary-copy-initialization)
    own own_desired = desired;    // NOLINT(performance-unnecessary-copy-initialization)
    return detail::lfca::change_present<if_present::call, false>(
        tree_, order::as_key(key), detail::exchanger(own_expected, own_desired));
  }

  // ok or not_found.
  template <class Q = K>
  status erase(const Q& key) noexcept {
    return detail::lfca::change_present<if_present::erase, false>(tree_, order::as_key(key),
                                                                  detail::ignore_value{});
  }

  // Erases the key if pred(const V&) holds, which may run more than once. ok, mismatch or
  // not_found.
  template <class Q = K, class Pred>
  status erase_if(const Q& key, Pred&& pred) noexcept {
    const auto holds = detail::value_predicate<V>(pred);
    const status result = detail::lfca::change_present<if_present::erase, true>(
        tree_, order::as_key(key), detail::lfca::erase_condition<decltype(holds)>{holds});
    return result == status::exists ? status::mismatch : result;
  }

  // Removals that return the item: ok, not_found or no_memory. Only ok leaves something in `taken`.
  //
  // They copy the value, since readers may still see it. If it can only be moved, they wait for
  // those readers instead: for a grace period, and for each snapshot that may show it. They then
  // panic inside a callback or a qsbr::section, and if the calling thread took such a snapshot.

  template <class Q = K>
  status try_extract(const Q& key, optional<V>& taken) noexcept {
    optional<V> value;  // `key` may refer to what `taken` holds.
    const status result =
        detail::lfca::extract(tree_, order::as_key(key), value, detail::without_waiting);
    taken = std::move(value);
    return result;
  }
  status try_pop_first(optional<entry>& taken) noexcept {
    return pop<direction::ascending>(taken, detail::without_waiting);
  }
  status try_pop_last(optional<entry>& taken) noexcept {
    return pop<direction::descending>(taken, detail::without_waiting);
  }

  // The same, where nothing means only that there was no such item. If both Alloc and the reserve
  // are exhausted, they wait for a grace period to refill the reserve. They panic if it cannot: in
  // a scan's function or a qsbr::section, or while a snapshot or a clone shares the nodes.

  template <class Q = K>
  optional<V> extract(const Q& key) noexcept {
    optional<V> taken;
    require_memory(detail::lfca::extract(tree_, order::as_key(key), taken, detail::until_done));
    return taken;
  }
  optional<entry> pop_first() noexcept { return pop<direction::ascending>(); }
  optional<entry> pop_last() noexcept { return pop<direction::descending>(); }

  // The map as a whole.

  // One atomic step.
  void clear() noexcept { detail::lfca::clear(tree_); }

  // Frees the garbage that no reader can be in any more, and what was kept for clones that are
  // gone, without waiting. Updates do this as they go, so it is for a map that will not be updated
  // soon.
  void reclaim() noexcept { tree_.collect_all(); }

  // Exact when no update is under way. It reads each base node.
  [[nodiscard]] size_t size() const noexcept { return detail::lfca::size(tree_); }
  [[nodiscard]] bool empty() const noexcept {
    const K* no_bound = nullptr;
    return !detail::lfca::neighbour<direction::ascending, false>(
        tree_, no_bound, [](const auto&, const V&) { return no_value{}; });
  }
  [[nodiscard]] tree_stats stats() const noexcept { return detail::lfca::stats(tree_); }

  // Whether every invariant holds. It may run beside updates.
  [[nodiscard]] bool check() const noexcept { return detail::lfca::check(tree_); }

 private:
  friend detail::ordered_reads<lfca_map, order, entry>;

  explicit lfca_map(tree& like) noexcept : tree_(like.order, like.nodes.allocator()) {}

  template <direction Way>
  status pop(optional<entry>& taken, detail::retry_limits limits) noexcept {
    taken.reset();
    return detail::lfca::pop<Way>(tree_, taken, limits);
  }

  template <direction Way>
  optional<entry> pop() noexcept {
    optional<entry> taken;
    require_memory(pop<Way>(taken, detail::until_done));
    return taken;
  }

  // For a removal that has no way to report no_memory.
  static void require_memory(status result) noexcept {
    if (result != status::no_memory) return;
    grain_host_panic(
        "lfca_map: out of memory in extract or pop; try_extract and try_pop_* report that");
  }

  [[nodiscard]] const order& key_ordering() const noexcept { return tree_.order; }

  template <direction Way, bool Strict, class From>
  optional<entry> nearest(const From& from) const noexcept {
    static_assert(detail::check_copyable<V>());
    const auto& start = tree_.order.probe(from);
    return detail::lfca::neighbour<Way, Strict>(tree_, detail::bound_of<order>(start),
                                                [](const auto& key, const V& value) {
                                                  return entry{detail::key_object<K>(key), value};
                                                });
  }

  template <direction Way, class From, class To, class Fn>
  status walk(const From& from, const To& to, Fn& fn) const noexcept {
    const auto& start = tree_.order.probe(from);
    const auto& end = tree_.order.probe(to);
    return detail::lfca::scan<Way>(tree_, detail::bound_of<order>(start),
                                   detail::bound_of<order>(end), detail::item_visitor<K, V>(fn));
  }

  friend detail::tree_access;
  mutable tree tree_;  // A scan may mark bases, and join them.
};

}  // namespace grain
