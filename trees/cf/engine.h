// Runs the calls on a contention-friendly structure, and its maintenance.
//
// Maintenance comes in passes, which the structure says are due and takes in bounded stretches. A
// maintaining thread is an updater, a caller of maintain() or a maintainer, and calls work(). It
// locks the whole structure, or one region of a divided one. Nothing that a map answers depends on
// maintenance being done.
//
// An updater writes only its own CPU's counts and garbage, and looks at anything else once in a
// period.
//
// Lookups ignore locks, so a change must have left the store buffer when its call returns. Else two
// threads could each write one key and then both read the other's old value.
//
// A section rests in each of the user's callbacks and while it waits for a node's lock. It shows
// the one or two nodes or boxes that it is using, and finds its place again from those if a grace
// period may have passed it.
//
// Keys and values are destroyed only in reclaim(), which runs under no lock, so their destructors
// may use the map. A call that reads its arguments after that has copied them first.
#pragma once

#include <grain/lib/open_call.h>
#include <grain/lib/optional.h>
#include <grain/trees/cf/arena.h>
#include <grain/trees/cf/condition.h>
#include <grain/trees/cf/handover.h>
#include <grain/trees/cf/transactor.h>
#include <grain/trees/cf_maintainer.h>
#include <grain/trees/cf_shape.h>
#include <grain/trees/common/change.h>
#include <grain/trees/common/key_group.h>
#include <grain/trees/common/retry.h>
#include <grain/trees/container.h>
#include <grain/trees/keys/key_order.h>

#include <bit>

namespace grain::detail::cf {

template <class Body>
class engine : client {
  using K = typename Body::key_type;
  using V = typename Body::mapped_type;
  using policy = typename Body::policy;
  static_assert(policy::period > 0 && policy::budget > 0, "period and budget must not be zero");

 public:
  constexpr engine(const typename Body::key_function& function,
                   const typename Body::allocator_type& alloc) noexcept
      : body_(function, alloc) {}

  // It takes the place of `other` with any maintainer, which leaves it alone until resume().
  // NOLINTBEGIN(bugprone-use-after-move): the base takes only its own part.
  engine(engine&& other) noexcept : client(std::move(other)), body_(std::move(other.body_)) {
    in_pass_.store(other.in_pass_.exchange(false, relaxed), relaxed);
    ended_pass_.store(other.ended_pass_.exchange(false, relaxed), relaxed);
  }
  // NOLINTEND(bugprone-use-after-move)

  using client::pause;
  using client::resume;

  // The items' destructors find an empty map that works, and what they put in it goes the same way.
  ~engine() {
    detach();
    for (bool had_items = true; had_items || backlog() != 0;) {
      had_items = body_.discard_all();
      body_.forget_counts();
      in_pass_.store(false, relaxed);
      reclaim([&] { body_.retired.drain(body_.allocator(), disposer()); });
    }
  }

  client& as_client() noexcept {
    if (!server_kept) serve = [](client& c) noexcept { return static_cast<engine&>(c).turn(); };
    return *this;
  }

  [[nodiscard]] GRAIN_INLINE auto enter() noexcept {
    if constexpr (policy::small_map != 0) {
      return body_.enter();
    } else {
      return read_section(body_.scope());
    }
  }

  template <class Key, class Fn>
  GRAIN_INLINE bool read(const Key& key, Fn fn) noexcept {
    const auto online = enter();
    return body_.read(key, fn, no_rest{});
  }

  // The same with the user's function.
  template <class Key, class Fn>
  GRAIN_INLINE bool visit(const Key& key, Fn fn) noexcept {
    const auto online = enter();
    return body_.read(key, fn, section_rest(online));
  }

  template <class Range, class Fn>
  size_t read_many(Range& keys, Fn fn) noexcept {
    size_t found = 0;
    const unprobed_keys<Body> as_they_are;
    for (key_group<unprobed_keys<Body>, Range, 16> group(as_they_are, keys); group.advance();) {
      const auto online = enter();
      section_rest rest(online);
      body_.read_group(group, rest, [&](size_t i, const V& value) {
        ++found;
        fn(group.first() + i, value);
      });
    }
    return found;
  }

  // These two are for sorted structures.
  [[nodiscard]] const auto& key_ordering() const noexcept { return body_.order; }

  template <class Lo, class Hi>
  [[nodiscard]] size_t estimate_count(const Lo& lo, const Hi& hi) noexcept {
    const auto online = enter();
    return body_.estimate_count(lo, hi);
  }

  // `value` points at a V or at a value maker.
  template <if_absent Absent, if_present Present, class Key, class Source, class Fn>
  GRAIN_INLINE status write(const Key& key, const Source* value, Fn fn) noexcept {
    constexpr bool inserts = Absent == if_absent::insert;
    // Whether the user's code may run before a second try. A structure that locks calls fn only
    // once it has its memory, and a lock-free one's upsert() has made its own copies.
    constexpr bool exposed =
        has_destructors<K, V> || (Body::is_lock_free && !inserts && Present == if_present::call);
    if constexpr (Present == if_present::erase) {
      return write_once<Absent, Present>(key, value, fn);
    } else if constexpr (exposed) {
      optional<K> met;
      bool is_second = false;
      const auto try_once = [&]() GRAIN_INLINE_LAMBDA {
        if (!is_second)
          return write_once<Absent, Present>(key, value, fn, inserts ? nullptr : &met);
        if constexpr (inserts) met.emplace(key);
        return write_copies<Absent, Present>(*met, value, fn);
      };
      return retrying(
          try_once, [&] { return is_second = has_spare_memory(); }, once_more);
    } else {
      const auto make_room = [&] {
        const bool any = has_spare_memory();
        if (any) flush();
        return any;
      };
      return retrying(
          [&]() GRAIN_INLINE_LAMBDA { return write_once<Absent, Present>(key, value, fn); },
          make_room, once_more);
    }
  }

  // For sorted structures.
  template <class Range, class Fn>
  status transact(const Range& keys, Fn& fn) noexcept {
    transactor<Body> call(body_, keys);
    const status result = [&] {
      const reentry_guard guard(this, reentered);
      return call.run(
          fn, [&] { return enter(); },
          [&](void* added, size_t excess) {
            if (policy::repairs) relieve(added, excess);
          });
    }();
    if (result == status::ok) order_before_later_reads();
    call.report([&](event what) { account_for(what); });
    // The function is never run twice, so what is freed here is for the caller's next try.
    if (result == status::no_memory && has_spare_memory()) flush();
    return result;
  }

  // Erases the key, and moves its value out once no reader can see it.
  template <class Key>
  optional<V> move_out(const Key& key) noexcept {
    if (in_read_section()) {
      grain_host_panic(
          "cf map: extract() of a move-only value waits for readers, so it cannot be "
          "called from a callback or in a read section");
    }
    optional<V> taken;
    claimed<V> erased;
    const V* const none = nullptr;
    if (write<if_absent::refuse, if_present::erase>(key, none, claim<V>{&erased}) == status::ok) {
      synchronize_scope(body_.scope());
      taken.emplace(std::move(*erased.value));
      body_.dispose(erased.box);
    }
    return taken;
  }

  // For the hash table.
  status reserve(size_t items) noexcept {
    const auto try_once = [&] {
      return body_.reserve(
          items, [&](auto fn) { exclusively(fn); }, [&] { whole_pass(); });
    };
    const auto make_room = [&] {
      const bool any = backlog() != 0;
      flush();
      return any;
    };
    const status result = retrying(try_once, make_room, once_more);
    flush();
    return result;
  }

  // The bounds are for sorted structures.
  template <direction Way, bool Strict, class From, class To, class Visit>
  void scan(const From& from, const To& to, Visit visit) noexcept {
    const auto online = enter();
    section_rest rest(online);
    if constexpr (Body::is_sorted) {
      body_.template scan<Way, Strict>(from, to, visit, rest, [&](void* dead) {
        if (policy::repairs) (void)body_.try_repair(dead, true);
      });
    } else {
      body_.for_each(visit, rest);
    }
  }

  [[nodiscard]] size_t size() noexcept { return body_.count().live; }

  progress maintain(size_t budget) noexcept {
    const progress state = [&] {
      const reentry_guard guard(this, reentered);
      return work(budget);
    }();
    if (state == progress::more) {
      collect();
    } else {
      flush();
    }
    return state;
  }

  void tidy() noexcept {
    exclusively([&] {
      // One adaptation can make way for another, and updates may go on for ever.
      for (int round = 0; round < 16; ++round) {
        const uint64_t before = body_.adaptations;
        if (whole_pass() == progress::stalled || body_.adaptations == before) break;
      }
    });
    flush();
  }

  GRAIN_NOINLINE void flush() noexcept {
    if (ended_pass_.load(relaxed)) ended_pass_.store(false, relaxed);
    reclaim([&] { body_.retired.collect_all(disposer()); });
  }

  [[nodiscard]] cf_shape shape() noexcept {
    cf_shape result;
    exclusively([&] {
      const auto online = enter();
      body_.describe(result);
      result.adaptations = body_.adaptations;
    });
    result.retired = backlog();
    return result;
  }

  [[nodiscard]] bool check() noexcept {
    bool sound = false;
    exclusively([&] {
      const auto online = enter();
      sound = body_.check();
    });
    return sound;
  }

 private:
  static constexpr const char* reentered =
      "cf map: a callback of update(), upsert(), erase_if() or transact(), or a constructor that "
      "an insert runs, changes or inspects its own map";
#if (defined(__x86_64__) || defined(__i386__)) && !GRAIN_WATCHED
  static constexpr bool counting_fences = true;  // The locked addition in note() is a full fence.
#else
  static constexpr bool counting_fences = false;
#endif
  // An insert waits for maintenance rather than let its position grow worse than this.
  static constexpr size_t intolerable = 4 * policy::slack;
  // Large values are worth a grace period sooner.
  static constexpr size_t most_in_batch = policy::reclaim_batch / (1 + sizeof(V) / 256) + 1;

  // More than a period's updates and a stretch of maintenance retire.
  static constexpr size_t most_freed = policy::budget + 8 * size_t{policy::period};

  // With no_memory for a key that is present, it copies the stored key to `met`, unless that is
  // null.
  template <if_absent Absent, if_present Present, class Key, class Source, class Fn>
  GRAIN_INLINE status write_once(const Key& key, const Source* value, Fn& fn,
                                 optional<K>* met = nullptr) noexcept {
    const outcome done = attempt<Absent, Present>(key, value, fn, met);
    if (done.result == status::ok && !(counting_fences && done.what != event::none)) {
      order_before_later_reads();
    }
    if (done.what != event::none) account_for(done.what);
    return done.result;
  }

  static GRAIN_INLINE void order_before_later_reads() noexcept {
    atomic_fence(seq_cst);  // Pairs with itself, in other updates.
  }

  // It may maintain the map and run destructors, so the caller holds nothing.
  GRAIN_INLINE void account_for(event what) noexcept {
    const uint64_t count = body_.note(what);
    if (count % policy::period == 0) [[unlikely]] {
      tick(count / policy::period);
    }
    if (policy::small_map != 0 && body_.readers.is_counting()) [[unlikely]] {
      collect_unread();
    }
  }

  // The second try, after freeing memory. `key` is a copy already.
  template <if_absent Absent, if_present Present, class Fn>
  GRAIN_COLD status write_copies(const K& key, const V* value, Fn& fn) noexcept {
    optional<V> own;
    if (value != nullptr) value = __builtin_addressof(own.emplace(*value));
    if constexpr (std::is_same_v<Fn, if_equal<V>>) {
      const V expected(fn.expected);  // NOLINT(performance-unnecessary-copy-initialization)
      if_equal<V> condition{expected};
      flush();
      return write_once<Absent, Present>(key, value, condition);
    } else {
      flush();
      return write_once<Absent, Present>(key, value, fn);
    }
  }

  // The same for a value maker. An rvalue is moved aside, but emplace's arguments cannot be.
  template <if_absent Absent, if_present Present, class Maker, class Fn>
  requires is_value_maker<Maker> GRAIN_COLD status write_copies(const K& key, const Maker* maker,
                                                                Fn& fn)
  noexcept {
    if constexpr (is_rvalue<Maker>) {
      V own(produce(*maker));
      const Maker aside{__builtin_addressof(own)};
      flush();
      const status result = write_once<Absent, Present>(key, &aside, fn);
      if (result != status::ok) give_back(*maker, own);
      return result;
    } else {
      flush();
      return write_once<Absent, Present>(key, maker, fn);
    }
  }

  template <if_absent Absent, if_present Present, class Key, class Source, class Fn>
  GRAIN_INLINE outcome attempt(const Key& key, const Source* value, Fn& fn,
                               optional<K>* met) noexcept {
    const reentry_guard guard(this, reentered);
    const auto online = enter();
    section_rest rest(online);
    const outcome done = body_.template write<Absent, Present>(key, value, fn, rest);
    if (policy::repairs && done.excess != 0) [[unlikely]] {
      relieve(done.added, done.excess);
    }
    if (met != nullptr && done.result == status::no_memory) [[unlikely]] {
      met->emplace(*static_cast<const K*>(done.met));
    }
    return done;
  }

  // Maintenance of a sorted structure waits for no update, so waiting for it cannot deadlock.
  GRAIN_NOINLINE void relieve(void* added, size_t excess) noexcept {
    if constexpr (Body::is_sorted) {
      const bool waits = !policy::lock_free && excess > intolerable;
      for (backoff wait; !body_.try_repair(added, false) && waits;) wait.pause();
    } else {
      work(policy::budget);
    }
  }

  GRAIN_NOINLINE void tick(uint64_t count) noexcept {
    const bool is_contended = body_.is_contended();
    if (is_contended && !body_.readers.is_counting()) body_.retired.spread(body_.allocator());
    // The counts are summed over all CPUs, so the more there are, the rarer that is.
    const uint64_t cells = is_contended ? grain_host_extent().cpu + 1 : 1;
    // Threads that start together would else all look at once, and then none for a long time.
    if (is_contended) count += grain_host_here().cpu;
    if (count % cells == 0) suit_to(body_.count().live);
    if (in_pass_.load(relaxed) || count % cells == 0) {
      if (maintainer.load(relaxed) != nullptr) {
        if (!wanted.load(relaxed) && work(0) != progress::done) {
          wanted.store(true, relaxed);
          wake_workers();
        }
      } else if (policy::shared && work(policy::budget) == progress::done &&
                 ended_pass_.load(relaxed)) {
        hurry();
      }
    }
    // Now and then for all, since a CPU that has gone idle collects nothing.
    if (count % (1024 * cells) == 0) hurry();
    collect();
  }

  // A smaller map starts grace periods sooner, so that its garbage stays in proportion.
  void suit_to(size_t items) noexcept {
    if (items > policy::small_map) body_.readers.stop();
    const auto suited = static_cast<size_t>(min_of(std::bit_ceil(items / 2 + 32), most_in_batch));
    if (batch_.load(relaxed) != suited) batch_.store(suited, relaxed);
  }

  next_turn turn() noexcept {
    const progress state = maintain(policy::budget);
    if (state == progress::more) return next_turn::at_once;
    const bool waits = state == progress::busy || backlog() != 0;
    return waits ? next_turn::after_a_nap : next_turn::when_woken;
  }

  // Takes up to `budget` steps of the pass that is open or due. It never waits for a lock.
  progress work(size_t budget) noexcept {
    if (body_.is_divided()) {
      const optional<progress> state = work_apart(budget);
      if (state) return *state;
      if (!in_pass_.load(relaxed)) budget = 0;  // A new pass is for the regions.
    }
    if (!body_.try_lock_whole()) return progress::busy;
    progress state = progress::done;
    if (in_pass_.load(relaxed) || begin_if_due()) {
      state = budget != 0 ? advance(budget) : progress::more;
      if (state == progress::done && begin_if_due()) state = progress::more;
    }
    body_.unlock_whole();
    return state;
  }

  // The same in a divided structure. Empty if it takes the whole, to begin or to end a pass.
  optional<progress> work_apart(size_t budget) noexcept {
    if (in_pass_.load(relaxed)) {
      if (budget == 0) return progress::more;
      const auto online = enter();
      const progress state = body_.advance_a_region(budget);
      if (state != progress::done) return state;
    } else {
      if (!body_.maintenance.try_lock()) return progress::busy;
      const bool is_due = body_.is_due(body_.count());
      body_.maintenance.unlock();
      if (!is_due) return progress::done;
    }
    return {};
  }

  bool begin_if_due() noexcept {
    const counts now = body_.count();
    if (!body_.is_due(now)) return false;
    body_.begin_pass(now, false);
    in_pass_.store(true, relaxed);
    return true;
  }

  progress advance(size_t budget) noexcept {
    const auto online = enter();
    const progress state = body_.advance(budget < SIZE_MAX / 2 ? budget : SIZE_MAX / 2);
    if (state == progress::done) {
      in_pass_.store(false, relaxed);
      ended_pass_.store(true, relaxed);
    }
    return state;
  }

  progress whole_pass() noexcept {
    body_.begin_pass(body_.count(), true);
    in_pass_.store(true, relaxed);
    progress state = progress::more;
    while (state == progress::more) state = advance(policy::budget);
    return state;
  }

  template <class Fn>
  void exclusively(Fn fn) noexcept {
    const reentry_guard guard(this, reentered);
    body_.lock_whole();
    fn();
    body_.unlock_whole();
  }

  // Retires what the map can spare, and returns whether there is anything for flush() to free.
  GRAIN_COLD bool has_spare_memory() noexcept {
    if (body_.try_lock_whole()) {
      if (body_.may_hold_spare_memory(body_.count())) whole_pass();
      body_.unlock_whole();
    }
    return backlog() != 0;
  }

  auto disposer() noexcept {
    return sparing_shown{[this](qsbr::node* garbage) { body_.dispose(garbage); }};
  }

  template <class Free>
  void reclaim(Free free_some) noexcept {
    unless_nested<has_destructors<K, V>>(&body_.retired, free_some);
  }

  GRAIN_NOINLINE void collect() noexcept {
    reclaim([&] {
      body_.retired.collect(body_.garbage(), batch_.load(relaxed), most_freed, disposer());
    });
  }

  GRAIN_NOINLINE void collect_unread() noexcept {
    if (backlog() != 0) reclaim([&] { body_.retired.collect_unread(body_.readers, disposer()); });
  }

  // As flush(), for an update, which must not pay for it all.
  GRAIN_NOINLINE void hurry() noexcept {
    if (ended_pass_.load(relaxed)) ended_pass_.store(false, relaxed);
    reclaim([&] { body_.retired.hurry(most_freed, disposer()); });
  }

  [[nodiscard]] size_t backlog() const noexcept { return body_.retired.backlog(); }

  atomic<size_t> batch_{most_in_batch};
  atomic<bool> in_pass_;
  atomic<bool> ended_pass_;  // What it retired has not been flushed.
  Body body_;
};

}  // namespace grain::detail::cf
