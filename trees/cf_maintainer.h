// cf_maintainer: does the maintenance of any number of contention-friendly maps, on a thread that
// the program lends it. On Linux, <grain/trees/linux/maintenance_thread.h> brings the thread too.
//
// Updaters of an attached map leave its passes to the maintainer, and wake it when one is due. It
// serves its maps in turn, a bounded stretch at a time, and sleeps while none has work.
//
// Maps and maintainers may be destroyed in any order. For that, the lock over their lists and the
// word that maintainers sleep on belong to the process, so an updater never touches a maintainer.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/backoff.h>
#include <grain/lib/host.h>
#include <grain/sync/lockable.h>
#include <grain/sync/workers.h>

namespace grain {

class cf_maintainer;

namespace detail::cf {

// When a map wants its next turn, from the least urgent.
enum class next_turn { when_woken, after_a_nap, at_once };

// The part of a map that a maintainer knows.
struct client {
  constexpr client() noexcept = default;

  // Takes the place of `other`, paused. Its maintainer may be stopping meanwhile.
  client(client&& other) noexcept;

  // These two return when no maintainer is serving this map. After pause(), it stays attached.
  void detach() noexcept;
  void pause() noexcept;

  void resume() noexcept;

  // The map may outlive the shared object whose code first attaches it.
  void keep_server() noexcept {
    if (server_kept) return;
    keep_loaded(reinterpret_cast<const void*>(serve));
    server_kept = true;
  }

  atomic<cf_maintainer*> maintainer;  // It and the next four change under `lists`.
  client* prev = nullptr;
  client* next = nullptr;
  next_turn (*serve)(client&) noexcept = nullptr;
  bool paused = false;
  atomic<bool> wanted;
  atomic<bool> napping;
  atomic<bool> being_served;
  bool server_kept = false;  // `serve` is fixed from then on.

 private:
  // If the map is attached, calls fn(its maintainer) under `lists` and returns true.
  template <class Fn>
  bool with_maintainer(Fn fn) noexcept {
    if (maintainer.load(acquire) == nullptr) return false;  // Pairs with the release in remove().
    all_workers().lists.lock();
    cf_maintainer* const owner = maintainer.load(relaxed);
    if (owner != nullptr) fn(*owner);
    all_workers().lists.unlock();
    return owner != nullptr;
  }

  void await_stretch() const noexcept {
    // Acquire: pairs with the release in serve_each(), for all that the stretch did.
    for (backoff wait; being_served.load(acquire);) wait.pause();
  }
};

// The way from a map or a set to its client.
struct access {
  template <class Map>
  static client& client_of(Map& map) noexcept {
    return map.as_client();
  }
};

}  // namespace detail::cf

class cf_maintainer {
  using client = detail::cf::client;
  using next_turn = detail::cf::next_turn;

 public:
  constexpr cf_maintainer() noexcept = default;
  cf_maintainer(const cf_maintainer&) = delete;
  cf_maintainer& operator=(const cf_maintainer&) = delete;

  // run() must have returned.
  ~cf_maintainer() { detach_all(); }

  // Takes over a map or a set, from another maintainer if need be. The map may be in use, but only
  // one thread at a time may attach or detach it.
  template <class Map>
  void attach(Map& map) noexcept {
    add(detail::cf::access::client_of(map));
  }

  // Gives the map its policy's mode back. Its destructor does this too. It waits only for a stretch
  // that is under way on this very map.
  template <class Map>
  void detach(Map& map) noexcept {
    client& one = detail::cf::access::client_of(map);
    if (one.maintainer.load(relaxed) == this) one.detach();
  }

  // Serves the maps until stop(), then detaches them all. One thread at a time may call it.
  void run() noexcept {
    atomic<uint32_t>& alarm = detail::all_workers().alarm;
    for (;;) {
      const uint32_t seen = alarm.load(acquire);  // Pairs with the release in wake_workers().
      if (stopping_.load(relaxed)) break;
      const next_turn turn = serve_each();
      if (turn == next_turn::at_once) continue;
      grain_host_wait(alarm.address(), seen, turn == next_turn::after_a_nap ? nap_ns : 0);
    }
    stopping_.store(false, relaxed);
    detach_all();
  }

  // Makes the present or the next run() return after its current stretch.
  void stop() noexcept {
    stopping_.store(true, relaxed);
    detail::wake_workers();
  }

 private:
  friend client;

  // Between looks at a map that another thread is maintaining, or whose garbage a reader holds.
  static constexpr uint64_t nap_ns = 10'000'000;

  static tatas_lock& lists() noexcept { return detail::all_workers().lists; }

  void add(client& one) noexcept {
    one.keep_server();
    one.detach();
    lists().lock();
    link(one, false);
    lists().unlock();
    detail::wake_workers();
  }

  void link(client& one, bool paused) noexcept {
    detail::assert_locked(lists());
    one.paused = paused;
    one.prev = nullptr;
    one.next = first_;
    if (first_ != nullptr) first_->prev = &one;
    first_ = &one;
    one.wanted.store(true, relaxed);
    one.maintainer.store(this, relaxed);
  }

  void remove(client& one) noexcept {
    detail::assert_locked(lists());
    if (cursor_ == &one) cursor_ = one.next;
    (one.prev != nullptr ? one.prev->next : first_) = one.next;
    if (one.next != nullptr) one.next->prev = one.prev;
    one.maintainer.store(nullptr, release);  // Pairs with client::with_maintainer().
  }

  void detach_all() noexcept {
    lists().lock();
    while (first_ != nullptr) remove(*first_);
    lists().unlock();
  }

  next_turn serve_each() noexcept {
    next_turn soonest = next_turn::when_woken;
    for (client* one = claim_next(true); one != nullptr; one = claim_next(false)) {
      one->wanted.store(false, relaxed);
      const next_turn turn = one->serve(*one);
      if (turn == next_turn::at_once) one->wanted.store(true, relaxed);
      one->napping.store(turn == next_turn::after_a_nap, relaxed);
      one->being_served.store(false, release);  // Pairs with client::await_stretch().
      if (turn > soonest) soonest = turn;
    }
    return soonest;
  }

  static bool wants_a_turn(const client& one) noexcept {
    return !one.paused && (one.wanted.load(relaxed) || one.napping.load(relaxed));
  }

  client* claim_next(bool from_start) noexcept {
    if (stopping_.load(relaxed)) return nullptr;
    lists().lock();
    client* one = from_start ? first_ : cursor_;
    while (one != nullptr && !wants_a_turn(*one)) one = one->next;
    cursor_ = one != nullptr ? one->next : nullptr;
    if (one != nullptr) one->being_served.store(true, relaxed);
    lists().unlock();
    return one;
  }

  client* first_ = nullptr;
  client* cursor_ = nullptr;
  atomic<bool> stopping_;
};

inline detail::cf::client::client(client&& other) noexcept
    : serve(other.serve), server_kept(other.server_kept) {
  other.pause();
  other.with_maintainer([&](cf_maintainer& owner) {
    owner.remove(other);
    owner.link(*this, true);
  });
}

inline void detail::cf::client::detach() noexcept {
  with_maintainer([&](cf_maintainer& owner) { owner.remove(*this); });
  await_stretch();
}

inline void detail::cf::client::pause() noexcept {
  with_maintainer([&](cf_maintainer&) { paused = true; });
  await_stretch();
}

inline void detail::cf::client::resume() noexcept {
  if (with_maintainer([&](cf_maintainer&) { paused = false; })) wake_workers();
}

}  // namespace grain
