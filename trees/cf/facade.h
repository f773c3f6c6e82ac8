// The calls of cf_map, cf_skip_map and cf_hash_map, and of their sets.
//
// Any thread may make any call at any time, with no set-up. Each call on one key is linearizable.
// Values are returned as copies; there are no iterators or references to go stale. A value that can
// only be moved is read with visit(), find_many() or a scan.
//
// A call that returns no_memory has changed nothing. Lookups, scans and erases never fail.
//
// A call acts on its arguments as they were when it began. The destructors of keys and values run
// under no lock, and may use the map.
//
// An exception from a callback, a comparator, a hash function or a copy ends the program. A
// lookup's key may be of any type that converts to K, or that a transparent Compare or Hash takes.
#pragma once

#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/cf/engine.h>
#include <grain/trees/common/callback.h>
#include <grain/trees/common/change.h>
#include <grain/trees/common/moving.h>
#include <grain/trees/common/ordered_reads.h>
#include <grain/trees/common/requirements.h>
#include <grain/trees/common/set_of.h>
#include <grain/trees/entry.h>
#include <grain/trees/node/value_maker.h>

#include <initializer_list>
#include <type_traits>
#include <utility>

namespace grain::detail::cf {

template <class Body>
class basic_map {
  using K = typename Body::key_type;
  using V = typename Body::mapped_type;
  using key_function = typename Body::key_function;  // Compare or Hash.

 public:
  using key_type = K;
  using mapped_type = V;
  using allocator_type = typename Body::allocator_type;
  using entry = grain::entry<K, V>;

  // A new map allocates nothing. The destructor destroys every item and returns every byte; no call
  // may be under way then, but a maintainer may be attached.
  constexpr basic_map() noexcept : basic_map(key_function()) {}
  constexpr explicit basic_map(const allocator_type& alloc) noexcept
      : engine_(key_function(), alloc) {}
  constexpr explicit basic_map(const key_function& function,
                               const allocator_type& alloc = allocator_type()) noexcept
      : engine_(function, alloc) {}

  basic_map(const basic_map&) = delete;
  basic_map& operator=(const basic_map&) = delete;

  // No call may be under way on either map, but a maintainer may be at work on them. It goes with
  // the items, as do the allocator and the comparator or hash function. The source of a move is
  // left empty, usable and detached.
  basic_map(basic_map&& other) noexcept : engine_(std::move(other.engine_)) { engine_.resume(); }

  basic_map& operator=(basic_map&& other) noexcept {
    other.engine_.pause();  // Its items' destructors may use either map.
    move_state(engine_, other.engine_);
    engine_.resume();
    return *this;
  }

  void swap(basic_map& other) noexcept {
    other.engine_.pause();
    swap_states(engine_, other.engine_);
    engine_.resume();
    other.engine_.resume();
  }

  // Lookups take no lock. They write no shared memory but for a count, while the map is small.

  // A copy of the value, or nothing if the key is absent.
  template <class Q = K>
  [[nodiscard]] optional<V> find(const Q& key) const noexcept {
    static_assert(check_copyable<V>());
    optional<V> found;
    engine_.read(Body::as_key(key), [&](const K&, const V& value) { found.emplace(value); });
    return found;
  }

  template <class Q = K>
  [[nodiscard]] bool contains(const Q& key) const noexcept {
    return engine_.read(Body::as_key(key), [](const K&, const V&) {});
  }

  // Calls fn(const V&) on the value where it lies, under the rules of a scan's callback. ok or
  // not_found.
  template <class Q = K, class Fn>
  status visit(const Q& key, Fn&& fn) const noexcept {
    const auto visitor = value_visitor<V>(fn);
    const auto show = [&](const K&, const V& value) { visitor(value); };
    return engine_.visit(Body::as_key(key), show) ? status::ok : status::not_found;
  }

  // Calls fn(size_t index, const V&) likewise for each key that is present, in the order of `keys`,
  // and returns how many. Each lookup is atomic, but may come before fn has seen the earlier ones.
  template <class Range = std::initializer_list<K>, class Fn>
  size_t find_many(Range&& keys, Fn&& fn) const noexcept {
    return engine_.read_many(keys, found_visitor<V>(fn));
  }

  // ok, or exists, which leaves the old value. Here and below, only ok takes an rvalue.
  status insert(const K& key, const V& value) noexcept {
    static_assert(check_copyable<V>());
    return put<if_present::refuse>(key, value, ignore_value{});
  }
  status insert(const K& key, V&& value) noexcept {
    return put<if_present::refuse>(key, moving(value), ignore_value{});
  }

  // As insert(), with a value that it makes from `args` only if the key is absent. A lock-free map
  // may then still lose the key to another thread; it destroys the value, and returns exists. The
  // constructor must keep the rules of an update's fn.
  template <class... Args>
  status emplace(const K& key, Args&&... args) noexcept {
    return put<if_present::refuse>(key, making<V>(std::forward<Args>(args)...), ignore_value{});
  }

  // ok. A key that was present is never absent in between.
  status insert_or_assign(const K& key, const V& value) noexcept {
    static_assert(check_copyable<V>());
    return put<if_present::assign>(key, value, ignore_value{});
  }
  status insert_or_assign(const K& key, V&& value) noexcept {
    return put<if_present::assign>(key, moving(value), ignore_value{});
  }

  // In the next two, fn(V&) changes a copy, which then replaces the value. A map that locks
  // calls it once, with the key locked. A lock-free one calls it again whenever it loses a race or
  // has had to free memory. It may look up and scan the same map, but not change it, maintain it or
  // call shape() or check(); a debug build panics if it does.

  // Inserts `initial` if the key is absent, and otherwise calls fn. ok in both cases.
  template <class Fn>
  status upsert(const K& key, const V& initial, Fn&& fn) noexcept {
    static_assert(check_copyable<V>());
    if constexpr (!Body::is_lock_free) {
      return put<if_present::call>(key, initial, updater<V>(fn));
    } else {
      // fn may change both and then lose a race to an erase.
      return put<if_present::call>(K(key), V(initial), updater<V>(fn));
    }
  }

  // ok or not_found.
  template <class Q = K, class Fn>
  status update(const Q& key, Fn&& fn) noexcept {
    static_assert(check_copyable<V>());
    return alter<if_present::call>(key, updater<V>(fn));
  }

  // Stores `desired` if the value == `expected`. ok, mismatch or not_found.
  template <class Q = K>
  status compare_exchange(const Q& key, const V& expected, const V& desired) noexcept {
    static_assert(check_copyable<V>());
    return engine_.template write<if_absent::refuse, if_present::assign>(
        Body::as_key(key), __builtin_addressof(desired), if_equal<V>{expected});
  }

  // ok or not_found. The key and the value are destroyed later, when no reader can hold them.
  template <class Q = K>
  status erase(const Q& key) noexcept {
    return alter<if_present::erase>(key, ignore_value{});
  }

  // Erases the key if pred(const V&), in one step. ok, mismatch or not_found. pred is called as an
  // update's fn is, and must keep the same rules.
  template <class Q = K, class Pred>
  status erase_if(const Q& key, Pred&& pred) noexcept {
    const auto holds = value_predicate<V>(pred);
    return alter<if_present::erase>(key, if_holds<decltype(holds)>{holds});
  }

  // Erases the key and returns its value. Readers may still see that, so it returns a copy if it
  // can. Otherwise it waits for a grace period, and panics in a callback or other read section.
  template <class Q = K>
  optional<V> extract(const Q& key) noexcept {
    if constexpr (std::is_copy_constructible_v<V>) {
      optional<V> taken;
      (void)alter<if_present::erase>(key, [&](const V& value) { taken.emplace(value); });
      return taken;
    } else {
      return engine_.move_out(Body::as_key(key));
    }
  }

  // Scans are not atomic. Each calls fn(const K&, const V&) once for each key that is present
  // throughout, and at most once for any other; fn returns void, or false to stop. It holds no lock
  // and may use the map freely. However long it takes, it keeps only its own item from being freed.
  // They return ok.
  template <class Fn>
  status for_each(Fn&& fn) const noexcept {
    return walk<direction::ascending>(unbounded{}, unbounded{}, fn);
  }

  // Erases the items one by one, as a scan meets them, then calls tidy().
  void clear() noexcept {
    (void)for_each([&](const K& key, const V&) { (void)erase(key); });
    tidy();
  }

  // Exact when no update is under way.
  [[nodiscard]] size_t size() const noexcept { return engine_.size(); }

  [[nodiscard]] bool empty() const noexcept {
    bool none = true;
    (void)for_each([&](const K&, const V&) { return none = false; });
    return none;
  }

  // Takes about `budget` steps, each a node or a bucket, of the maintenance that is due, and frees
  // retired memory. Returns whether there is more for the caller to do: not if all is done, if
  // memory has run out, or if another thread is at it.
  bool maintain(size_t budget) noexcept { return engine_.maintain(budget) == progress::more; }

  // Does all the maintenance that there is, due or not. It visits every node.
  void tidy() noexcept { engine_.tidy(); }

  // Frees the erased values and the unlinked nodes that no reader can see any more, without
  // waiting. Updates do this as they go, so it is for a map that will not be updated again soon.
  void reclaim() noexcept { engine_.flush(); }

  // It visits every node, and changes nothing.
  [[nodiscard]] cf_shape shape() const noexcept { return engine_.shape(); }

  // Whether every invariant of the structure holds.
  [[nodiscard]] bool check() const noexcept { return engine_.check(); }

 protected:
  template <direction Way, class From, class To, class Fn>
  status walk(const From& from, const To& to, Fn& fn) const noexcept {
    engine_.template scan<Way, false>(from, to, item_visitor<K, V>(fn));
    return status::ok;
  }

  mutable engine<Body> engine_;  // A scan may remove the dead nodes that it meets.

 private:
  friend access;
  client& as_client() noexcept { return engine_.as_client(); }

  template <if_present Present, class Source, class Fn>
  GRAIN_INLINE status put(const K& key, const Source& value, Fn fn) noexcept {
    return engine_.template write<if_absent::insert, Present>(key, __builtin_addressof(value), fn);
  }

  template <if_present Present, class Q, class Fn>
  GRAIN_INLINE status alter(const Q& key, Fn fn) noexcept {
    const V* const none = nullptr;
    return engine_.template write<if_absent::refuse, Present>(Body::as_key(key), none, fn);
  }
};

// Only such a map has transact().
template <class Policy>
concept locks_its_nodes = !Policy::lock_free;

// Adds the neighbour queries and the scans that need an order, as in <grain/trees/ca_map.h>. A
// neighbour query is a scan that stops at its first item.
template <class Body, class K = typename Body::key_type, class V = typename Body::mapped_type>
class sorted_map : public basic_map<Body>,
                   public ordered_reads<sorted_map<Body>, key_order<K, typename Body::key_function>,
                                        entry<K, V>> {
 public:
  using key_compare = typename Body::key_function;
  using basic_map<Body>::basic_map;
  using basic_map<Body>::for_each;
  using transaction = typename transactor<Body>::view;

  // Calls fn(transaction&) at most once, which may find, insert, update and erase the keys named
  // here. Its changes take effect at one moment, for every call on one key. ok, or mismatch if fn
  // returned false. With mismatch or no_memory, none of them is made. fn keeps the rules of an
  // update's, and other threads' changes to these keys wait for it.
  template <class Range = std::initializer_list<K>, class Fn>
  status transact(const Range& keys,
                  Fn&& fn) noexcept requires locks_its_nodes<typename Body::policy> {
    static_assert(check_copyable<V>());
    static_assert(std::is_invocable_v<Fn&, transaction&>,
                  "transact needs a function that takes a transaction& and returns void or bool");
    return this->engine_.transact(keys, fn);
  }

  // About how many keys are from `lo` to `hi`, in logarithmic time. It takes no lock.
  template <class Lo = K, class Hi = K>
  [[nodiscard]] size_t estimate_count(const Lo& lo, const Hi& hi) const noexcept {
    return this->engine_.estimate_count(Body::as_key(lo), Body::as_key(hi));
  }

 private:
  friend typename sorted_map::ordered_reads;

  [[nodiscard]] const auto& key_ordering() const noexcept { return this->engine_.key_ordering(); }

  template <direction Way, bool Strict, class From>
  optional<entry<K, V>> nearest(const From& from) const noexcept {
    static_assert(check_copyable<V>());
    optional<entry<K, V>> found;
    this->engine_.template scan<Way, Strict>(from, unbounded{}, [&](const K& key, const V& value) {
      found.emplace(entry<K, V>{key, value});
      return false;
    });
    return found;
  }
};

// Adds maintenance to a set_of or an ordered_set_of.
template <class Twin>
class maintained_set : public Twin {
 public:
  using Twin::Twin;

  bool maintain(size_t budget) noexcept { return this->map_.maintain(budget); }
  void tidy() noexcept { this->map_.tidy(); }
  [[nodiscard]] cf_shape shape() const noexcept { return this->map_.shape(); }

 private:
  friend access;
  client& as_client() noexcept { return access::client_of(this->map_); }
};

// The set twin of a sorted_map.
template <class Map, class Policy>
class sorted_set : public maintained_set<ordered_set_of<Map>> {
 public:
  using maintained_set<ordered_set_of<Map>>::maintained_set;

  // It has contains(key), insert(key) and erase(key).
  using transaction = typename Map::transaction;

  template <class Range = std::initializer_list<typename Map::key_type>, class Fn>
  status transact(const Range& keys, Fn&& fn) noexcept requires locks_its_nodes<Policy> {
    return this->map_.transact(keys, fn);
  }
};

}  // namespace grain::detail::cf
