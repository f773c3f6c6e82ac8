// A retire list that frees its ripe objects a few at a time, so that no call pays for all that a
// stall has piled up. Each object is loaded while the caller does other work.
//
//     retire() --> young --> waiting --> ripe --> collect()
//
// Any thread may make any call but drain() and take_over(). None waits: collect() does nothing
// while another thread has the lock, which is never held while an object is freed.
#pragma once

#include <grain/sync/reader_count.h>
#include <grain/sync/retire_list.h>
#include <grain/sync/scoped_period.h>
#include <grain/sync/shown_objects.h>

#include <utility>

namespace grain::detail {

// A period passes resting sections only for a `reclaim` function that is wrapped in one of these.

// keep() makes the structure keep what they show, and returns whether it could.
template <class Reclaim, class Keep>
struct passing_rests : Reclaim {
  Keep keep;
};
template <class Reclaim, class Keep>
passing_rests(Reclaim, Keep) -> passing_rests<Reclaim, Keep>;

// The list itself keeps the objects whose addresses they show.
template <class Reclaim>
struct sparing_shown : Reclaim {
  static constexpr bool spares_shown = true;
  static constexpr bool keep() noexcept { return true; }
};
template <class Reclaim>
sparing_shown(Reclaim) -> sparing_shown<Reclaim>;

class paced_list {
 public:
  constexpr paced_list() noexcept = default;
  ~paced_list() { GRAIN_ASSERT(backlog() == 0, "a structure was destroyed with its garbage left"); }

  // `weight` is what the object counts for in a batch.
  GRAIN_INLINE void retire(qsbr::node* object, size_t weight = 1) noexcept {
    young_weight_.store(young_weight_.load(relaxed) + weight, relaxed);
    backlog_.fetch_add(1, relaxed);
    young_.push(object);
  }

  // How many objects are retired and not yet freed.
  [[nodiscard]] size_t backlog() const noexcept { return backlog_.load(relaxed); }

  // Whether collect() has anything to do.
  [[nodiscard]] GRAIN_INLINE bool is_due(size_t batch) const noexcept {
    return has_older_.load(relaxed) || young_weight_.load(relaxed) >= batch;
  }

  // Calls reclaim(node*) for up to `most` ripe objects, and returns how many. It starts a grace
  // period of `scope` once `batch` are young; a batch of zero makes all the haste that it can.
  template <class Reclaim>
  GRAIN_INLINE size_t collect(const void* scope, size_t batch, size_t most,
                              const Reclaim& reclaim) noexcept {
    if (!lock_.try_lock()) return 0;
    if (ripe_ == nullptr || (waiting_ == nullptr && young_weight_.load(relaxed) >= batch)) {
      ripen(scope, batch, reclaim);
    }
    return unlock_and_free(scope, most, reclaim);
  }

  // The same with no grace period, if the structure has no reader.
  template <class Reclaim>
  size_t collect_unread(const void* scope, reader_count& readers, size_t most,
                        const Reclaim& reclaim) noexcept {
    if (!lock_.try_lock()) return 0;
    if (ripe_ == nullptr) {
      const bool is_new = waiting_ == nullptr;
      if (is_new) take_young();
      if (readers.is_unread()) {
        ripe_ = std::exchange(waiting_, nullptr);
        has_passed_rests_ = false;
      } else if (is_new && waiting_ != nullptr) {
        period_ = scoped_period::start();
      }
    }
    return unlock_and_free(scope, most, reclaim);
  }

  // Frees all that it can, and returns how many.
  template <class Reclaim>
  size_t collect_all(const void* scope, const Reclaim& reclaim) noexcept {
    size_t freed = 0;
    // A turn each for the ripe, the waiting and the young.
    for (int turn = 0; turn < 3 && backlog() != 0; ++turn) {
      const size_t more = collect(scope, 0, SIZE_MAX, reclaim);
      // What was ripe may all have been spared.
      if (more == 0 && !requires { Reclaim::spares_shown; }) break;
      freed += more;
    }
    return freed;
  }

  // Frees everything now. No reader is left, and no other thread is using the list.
  template <class Reclaim>
  void drain(const Reclaim& reclaim) noexcept {
    has_older_.store(false, relaxed);
    free_up_to(std::exchange(ripe_, nullptr), nullptr, reclaim);
    free_up_to(std::exchange(waiting_, nullptr), nullptr, reclaim);
    while (qsbr::node* young = young_.take_all()) free_up_to(young, nullptr, reclaim);
  }

  // For the owner's move constructor. This list is empty, and nobody uses either.
  void take_over(paced_list& other) noexcept {
    young_.take_over(other.young_);
    backlog_.store(other.backlog_.exchange(0, relaxed), relaxed);
    young_weight_.store(other.young_weight_.exchange(0, relaxed), relaxed);
    waiting_ = std::exchange(other.waiting_, nullptr);
    ripe_ = std::exchange(other.ripe_, nullptr);
    period_ = other.period_;
    has_older_.store(other.has_older_.exchange(false, relaxed), relaxed);
  }

 private:
  void take_young() noexcept {
    young_weight_.store(0, relaxed);
    waiting_ = young_.take_all();
  }

  template <class Reclaim>
  GRAIN_NOINLINE void ripen(const void* scope, size_t batch,
                            [[maybe_unused]] const Reclaim& reclaim) noexcept {
    // Busy threads soon show that they have seen the period start. An idle one is not worth a heavy
    // fence until half of the next batch has gathered, nor is a resting one passed until all has.
    const auto poll = [&] {
      if (ripe_ != nullptr || waiting_ == nullptr) return;
      const size_t gathered = young_weight_.load(relaxed);
      const scoped_period::state found = period_.poll(scope, gathered >= batch / 2);
      has_passed_rests_ = false;
      if constexpr (requires { reclaim.keep(); }) {
        has_passed_rests_ =
            found == scoped_period::over_but_for_rests && gathered >= batch && reclaim.keep();
      }
      if (found == scoped_period::over || has_passed_rests_) {
        ripe_ = std::exchange(waiting_, nullptr);
      }
    };
    poll();
    if (waiting_ != nullptr || young_weight_.load(relaxed) < batch) return;
    take_young();
    if (waiting_ != nullptr) period_ = scoped_period::start();
    poll();
  }

  template <class Reclaim>
  GRAIN_INLINE size_t unlock_and_free([[maybe_unused]] const void* scope, size_t most,
                                      const Reclaim& reclaim) noexcept {
    qsbr::node* taken = ripe_;
    qsbr::node* rest = nullptr;
    if (most != SIZE_MAX) {
      for (rest = taken; rest != nullptr && most != 0; --most) rest = node_stack::next(rest);
    }
    ripe_ = rest;
    if (rest != nullptr) __builtin_prefetch(rest);
    has_older_.store(ripe_ != nullptr || waiting_ != nullptr, relaxed);
    [[maybe_unused]] const bool may_be_shown = has_passed_rests_;
    lock_.unlock();
    if constexpr (requires { Reclaim::spares_shown; }) {
      if (may_be_shown) [[unlikely]] {
        size_t count = 0;
        sort_out_shown(
            scope, taken, rest, [this](qsbr::node* shown) { young_.push(shown); },
            [&](qsbr::node* unused) {
              reclaim(unused);
              ++count;
            });
        backlog_.fetch_sub(count, relaxed);
        return count;
      }
    }
    return free_up_to(taken, rest, reclaim);
  }

  template <class Reclaim>
  GRAIN_INLINE size_t free_up_to(qsbr::node* from, const qsbr::node* end,
                                 const Reclaim& reclaim) noexcept {
    size_t count = 0;
    for (; from != end; ++count) reclaim(std::exchange(from, node_stack::next(from)));
    if (count != 0) backlog_.fetch_sub(count, relaxed);
    return count;
  }

  node_stack young_;
  atomic<size_t> backlog_;
  // A hint, which misses those retired at the same moment as another or as a period starts.
  atomic<size_t> young_weight_;

  qsbr::node* waiting_ = nullptr;  // These five change under the lock.
  qsbr::node* ripe_ = nullptr;
  [[no_unique_address]] scoped_period period_;
  bool has_passed_rests_ = false;  // The period of `ripe_`.
  atomic<bool> has_older_;
  tatas_lock lock_;
};

}  // namespace grain::detail
