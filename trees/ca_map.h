// ca_map: a concurrent ordered map that adapts its locking to the contention it meets.
//
// The keys are divided among base nodes, each a B+tree with its own lock. A base whose lock is
// contended is split, and bases that are calm, idle or scanned together are joined.
//
// Any thread may make any call at any time, with no set-up, and every call but size(), stats(),
// estimate_count() and a cursor's is linearizable. Values are returned as copies or lent to a
// callback, so there are no references to go stale. A value that can only be moved works with every
// call that need not copy it.
//
// A call that returns no_memory has changed nothing. Only those that insert, the bulk operations
// and transact() can return it.
//
// A callback runs once, and may hold up other threads, so keep it short. It must not use the same
// map, except for size() and stats(); a debug build panics if it does. An exception from a
// callback, a comparator or a copy ends the program.
//
// A key or a value that a call removes is destroyed after the locks are released, so its destructor
// may use the map. A callback or a destructor may change the variables that were passed to its
// call, except for the bound at which a scan or update_range() stops: unless that is trivially
// copyable, it is read until the call returns, and so are the bytes that a view refers to.
//
// A lookup's key may be of any type that converts to K or, with a transparent Compare, compares
// with it and is equivalent to one possible key at most. Bounds are in the order of Compare, and
// include both ends.
#pragma once

#include <grain/alloc/slab_allocator.h>
#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/ca/bulk.h>
#include <grain/trees/ca/estimate.h>
#include <grain/trees/ca/find_many.h>
#include <grain/trees/ca/inspect.h>
#include <grain/trees/ca/lookup.h>
#include <grain/trees/ca/range.h>
#include <grain/trees/ca/scan.h>
#include <grain/trees/ca/transaction.h>
#include <grain/trees/ca/write.h>
#include <grain/trees/ca_policy.h>
#include <grain/trees/common/moving.h>
#include <grain/trees/common/ordered_reads.h>
#include <grain/trees/common/requirements.h>
#include <grain/trees/common/tree_access.h>
#include <grain/trees/compare.h>
#include <grain/trees/entry.h>
#include <grain/trees/tree_stats.h>

#include <initializer_list>

namespace grain {

template <class K, class V, class Compare = less, class Alloc = slab_allocator,
          class Policy = ca_policy>
class ca_map : public detail::ordered_reads<ca_map<K, V, Compare, Alloc, Policy>,
                                            detail::key_order<K, Compare>, entry<K, V>> {
  static_assert(detail::check_ordered_map_types<K, V, Compare, Alloc>());
  using tree = detail::ca::tree<K, V, Compare, Alloc, Policy>;
  using if_absent = detail::if_absent;
  using if_present = detail::if_present;
  using reads = typename ca_map::ordered_reads;
  static constexpr direction up = direction::ascending;
  static constexpr direction down = direction::descending;

 public:
  using key_type = K;
  using mapped_type = V;
  using key_compare = Compare;
  using allocator_type = Alloc;
  using entry = grain::entry<K, V>;
  using transaction = detail::ca::transaction<tree>;

  // A new map allocates nothing.
  constexpr ca_map() noexcept : tree_(Compare(), Alloc()) {}
  constexpr explicit ca_map(const Alloc& alloc) noexcept : tree_(Compare(), alloc) {}
  constexpr explicit ca_map(const Compare& compare, const Alloc& alloc = Alloc()) noexcept
      : tree_(compare, alloc) {}

  ca_map(const ca_map&) = delete;
  ca_map& operator=(const ca_map&) = delete;

  // No call may be under way on either map. The source is left empty. The comparator and the
  // allocator go with the items.
  ca_map(ca_map&&) noexcept = default;
  ca_map& operator=(ca_map&& other) noexcept {
    detail::move_state(tree_, other.tree_);
    return *this;
  }
  void swap(ca_map& other) noexcept { detail::swap_states(tree_, other.tree_); }
  friend void swap(ca_map& one, ca_map& other) noexcept { one.swap(other); }

  // Destroys every item and returns every byte, without waiting. No call may be under way.
  ~ca_map() = default;

  // Lookups. With trivially copyable values and most kinds of key, they write no shared memory
  // unless a writer gets in their way. With other values they hold writers off, but not each other.

  // A copy of the value, or nothing if the key is absent.
  template <class Q = K>
  [[nodiscard]] optional<V> find(const Q& key) const noexcept {
    static_assert(detail::check_copyable<V>());
    return detail::ca::look_up<V>(tree_, as_key(key));
  }

  template <class Q = K>
  [[nodiscard]] bool contains(const Q& key) const noexcept {
    return detail::ca::look_up<no_value>(tree_, as_key(key)).has_value();
  }

  // Calls fn(const V&), with no copy of an owning value. ok or not_found.
  template <class Q = K, class Fn>
  status visit(const Q& key, Fn&& fn) const noexcept {
    const bool found = detail::ca::visit(tree_, as_key(key), detail::value_visitor<V>(fn));
    return found ? status::ok : status::not_found;
  }

  // Calls fn(size_t index, const V&) for each of the keys that is present, in their order, and
  // returns how many are. Each lookup is atomic, and the batch is not. fn must not change `keys`.
  template <class Range = std::initializer_list<K>, class Fn>
  size_t find_many(Range&& keys, Fn&& fn) const noexcept {
    return detail::ca::find_many(tree_, keys, detail::found_visitor<V>(fn));
  }

  // Changes to one key.

  // ok, or exists, which leaves the old value.
  status insert(const K& key, const V& value) noexcept {
    static_assert(detail::check_copyable<V>());
    return put<if_present::refuse>(key, value);
  }

  // ok. A key that was present is never absent in between.
  status insert_or_assign(const K& key, const V& value) noexcept {
    static_assert(detail::check_copyable<V>());
    return put<if_present::assign>(key, value);
  }

  // The same two, moving the value. Only ok takes it.
  status insert(const K& key, V&& value) noexcept {
    return put<if_present::refuse>(key, moving(value));
  }
  status insert_or_assign(const K& key, V&& value) noexcept {
    return put<if_present::assign>(key, moving(value));
  }

  // As insert() of V(args...), which is made only if the key is absent.
  template <class... Args>
  status emplace(const K& key, Args&&... args) noexcept {
    const auto& source = detail::making<V>(std::forward<Args>(args)...);
    if constexpr (tree::makes_values && !detail::moves_by_copy<V>) {
      return put<if_present::refuse>(key, source);
    } else if constexpr (sizeof...(Args) == 1 && (std::is_same_v<Args, V> && ...)) {
      return insert(key, std::forward<Args>(args)...);
    } else {
      constexpr bool is_unseen = std::is_trivially_constructible_v<V, Args...>;
      if (!is_unseen && contains(key)) return status::exists;
      // The constructor may move from the object that holds the key.
      constexpr bool only_reads = (std::is_trivially_copyable_v<std::remove_cvref_t<Args>> && ...);
      // NOLINTNEXTLINE(performance-unnecessary-copy-initialization)
      std::conditional_t<only_reads, const K&, const K> own = key;
      return put<if_present::refuse, V>(own, detail::produce(source));
    }
  }

  // Inserts `initial` if the key is absent, and otherwise calls fn(V&). ok in both cases.
  template <class Fn>
  status upsert(const K& key, const V& initial, Fn&& fn) noexcept {
    static_assert(detail::check_copyable<V>());
    return put<if_present::call>(key, initial, detail::updater<V>(fn));
  }

  // Calls fn(V&). ok or not_found.
  template <class Q = K, class Fn>
  status update(const Q& key, Fn&& fn) noexcept {
    return change<if_present::call>(key, detail::updater<V>(fn));
  }

  // Stores `desired` if the value == `expected`. ok, mismatch or not_found.
  template <class Q = K>
  status compare_exchange(const Q& key, const V& expected, const V& desired) noexcept {
    static_assert(detail::check_copyable<V>());
    detail::ca::deferred<V, Alloc> replaced(tree_.context.allocator());
    return change<if_present::call>(
        key, detail::exchanger(expected, desired, [&](V& old) { replaced.keep(std::move(old)); }));
  }

  // ok or not_found.
  template <class Q = K>
  status erase(const Q& key) noexcept {
    return change<if_present::erase>(key, detail::ignore_value{});
  }

  // Erases the key if matches(const V&), as one step. ok, mismatch or not_found.
  template <class Q = K, class Fn>
  status erase_if(const Q& key, Fn&& matches) noexcept {
    return detail::ca::erase_if(tree_, as_key(key), detail::value_predicate<V>(matches));
  }

  // Erases the key and returns its value.
  template <class Q = K>
  optional<V> extract(const Q& key) noexcept {
    optional<V> taken;
    (void)change<if_present::erase>(key, [&](V& value) { taken.emplace(std::move(value)); });
    return taken;
  }

  // Neighbours. Each returns an optional<entry>.

  // clang-format off
  using reads::first;    // ()
  using reads::last;     // ()
  using reads::ceiling;  // (key): the first item at or after `key`.
  using reads::floor;    // (key): the last item at or before `key`.
  using reads::next;     // (key): the first item after `key`.
  using reads::prev;     // (key): the last item before `key`.
  // clang-format on

  // Each erases the item at its end of the map and returns it, or nothing if the map is empty.
  optional<entry> pop_first() noexcept { return detail::ca::pop<up>(tree_, make_entry{}); }
  optional<entry> pop_last() noexcept { return detail::ca::pop<down>(tree_, make_entry{}); }

  // Scans. Each calls fn(const K&, const V&) once for each item of one moment's map; fn returns
  // void, or false to stop. Stopping after n items costs O(log N + n). Scans do not exclude each
  // other, but a writer waits for those that have passed its key's base. A short one may call fn
  // with copies and hold nothing, so fn cannot count on its keys staying in the map. They return
  // ok.

  // clang-format off
  using reads::scan;               // (lo, hi, fn)
  using reads::scan_reverse;       // (lo, hi, fn): the same items, from `hi` down.
  using reads::scan_from;          // (lo, fn): up to the last item.
  using reads::scan_reverse_from;  // (hi, fn): down to the first.
  using reads::for_each;           // (fn)
  using reads::for_each_reverse;   // (fn)
  // clang-format on

  // Changes to many keys, each as one atomic step. A count, if asked for, is of the items inserted
  // or erased.

  // Calls fn(const K&, V&) for each item, in order. ok.
  template <class Lo = K, class Hi = K, class Fn>
  status update_range(const Lo& lo, const Hi& hi, Fn&& fn) noexcept {
    static_assert(std::is_invocable_v<Fn&, const K&, V&>,
                  "update_range needs a function that takes (const K&, V&)");
    static_assert(std::is_void_v<std::invoke_result_t<Fn&, const K&, V&>>,
                  "update_range cannot stop early, so its function returns void");
    const auto& far = as_key(hi);
    const detail::copy_if_trivial<std::remove_cvref_t<decltype(far)>> end = far;
    detail::ca::update_range(tree_, as_key(lo), end, fn);
    return status::ok;
  }

  // ok.
  template <class Lo = K, class Hi = K>
  status erase_range(const Lo& lo, const Hi& hi, size_t* count = nullptr) noexcept {
    const size_t erased = detail::ca::erase_range(tree_, as_key(lo), as_key(hi));
    if (count != nullptr) *count = erased;
    return status::ok;
  }

  // As insert() of each pair or entry in turn; they may be in any order. ok.
  template <class Range = std::initializer_list<entry>>
  status insert_bulk(const Range& items, size_t* count = nullptr) noexcept {
    static_assert(detail::check_copyable<V>());
    return detail::ca::insert_bulk(tree_, items, count);
  }

  // As erase() of each key in turn. ok.
  template <class Range = std::initializer_list<K>>
  status erase_bulk(const Range& keys, size_t* count = nullptr) noexcept {
    return detail::ca::erase_bulk(tree_, keys, count);
  }

  // Calls fn(transaction&), which may find, insert, update and erase the keys named here. ok, or
  // mismatch if fn returned false. With mismatch or no_memory, none of its changes is made.
  //
  //     accounts.transact({from, to}, [&](auto& t) {
  //       if (t.find(from).value_or(0) < amount) return false;
  //       t.insert_or_assign(from, *t.find(from) - amount);
  //       t.insert_or_assign(to, t.find(to).value_or(0) + amount);
  //       return true;
  //     });
  template <class Range = std::initializer_list<K>, class Fn>
  status transact(const Range& keys, Fn&& fn) noexcept {
    static_assert(detail::check_copyable<V>());
    return detail::ca::transact<transaction>(tree_, keys, fn);
  }

  // Erases every item.
  void clear() noexcept { detail::ca::clear(tree_); }

  // The map as a whole.

  // Exact when no update is under way. It reads each base node and takes no lock.
  [[nodiscard]] size_t size() const noexcept { return detail::ca::size(tree_); }

  // About how many keys are from `lo` to `hi`: within a factor of two if they are many. It samples
  // a few paths in each base of the range.
  template <class Lo = K, class Hi = K>
  [[nodiscard]] size_t estimate_count(const Lo& lo, const Hi& hi) const noexcept {
    return detail::ca::estimate_count(tree_, as_key(lo), as_key(hi));
  }

  [[nodiscard]] bool empty() const noexcept {
    const auto exists = [](const auto&, const V&) { return true; };
    return !detail::ca::neighbour<up, false>(tree_, detail::unbounded{}, exists).has_value();
  }

  // Frees the erased nodes that no reader can be in any more, without waiting. Updates do this as
  // they go, so it is for a map that has shrunk and will not be updated again soon.
  void reclaim() noexcept { tree_.collect(1); }

  // How far the map has split, and how often it has adapted.
  [[nodiscard]] tree_stats stats() const noexcept { return detail::ca::stats(tree_); }

  // Locks the whole map and returns whether every invariant holds.
  [[nodiscard]] bool check() const noexcept { return detail::ca::check(tree_); }

 private:
  friend reads;

  struct make_entry {
    template <class Key, class Value>
    entry operator()(const Key& key, Value&& value) const {
      return {detail::key_object<K>(key), std::forward<Value>(value)};
    }
  };

  template <class Q>
  static GRAIN_INLINE decltype(auto) as_key(const Q& key) {
    return tree::order::as_key(key);
  }

  // A container that takes no value maker copies.
  static GRAIN_INLINE decltype(auto) moving(V& value) noexcept {
    if constexpr (tree::makes_values) {
      return detail::moving(value);
    } else {
      static_assert(detail::check_copyable<V>());
      return std::as_const(value);
    }
  }

  template <if_present Present, class Source, class Fn = detail::ignore_value>
  GRAIN_INLINE status put(const K& key, const Source& value, Fn fn = {}) noexcept {
    return detail::ca::write<if_absent::insert, Present>(tree_, key, __builtin_addressof(value),
                                                         fn);
  }

  template <if_present Present, class Q, class Fn>
  GRAIN_INLINE status change(const Q& key, Fn fn) noexcept {
    const V* none = nullptr;
    return detail::ca::write<if_absent::refuse, Present>(tree_, as_key(key), none, fn);
  }

  [[nodiscard]] const typename tree::order& key_ordering() const noexcept { return tree_.context; }

  template <direction Way, bool Strict, class From>
  optional<entry> nearest(const From& from) const noexcept {
    static_assert(detail::check_copyable<V>());
    return detail::ca::neighbour<Way, Strict>(tree_, from, make_entry{});
  }

  template <direction Way, class From, class To, class Fn>
  status walk(const From& from, const To& to, Fn& fn) const noexcept {
    detail::ca::scan<Way>(tree_, from, to, detail::item_visitor<K, V>(fn));
    return status::ok;
  }

  friend detail::tree_access;
  mutable tree tree_;  // Reads score their locks, and may adapt.
};

}  // namespace grain
