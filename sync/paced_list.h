// A retire list that gives its ripe objects back one at a time.
//
// Walking a whole batch at once would wait for each object's line in turn. Here each is loaded
// while the caller does other work.
//
//     retire() --> young --> waiting --> ripe --> take()
//
// Any thread may make any call but drain() and take_over(). One that finds ripe objects in its way
// passes them to reclaim(node*).
#pragma once

#include <grain/sync/retire_list.h>

namespace grain::detail {

class paced_list {
 public:
  // `weight` is what the object counts for in a batch.
  GRAIN_INLINE void retire(qsbr::node* object, size_t weight = 1) noexcept {
    young_.store(young_.load(relaxed) + weight, relaxed);
    list_.retire(object);
  }

  // Ripe objects count too, until they are taken.
  [[nodiscard]] size_t backlog() const noexcept { return list_.backlog(); }

  // Whether ripen() has anything to do.
  [[nodiscard]] GRAIN_INLINE bool is_due(size_t batch) const noexcept {
    return young_.load(relaxed) >= batch || list_.waiting_.load(relaxed) != nullptr;
  }

  // Starts a grace period if `batch` objects are young and none is waiting. Returns whether a
  // period has elapsed, and so made its objects ripe.
  template <class Reclaim>
  bool ripen(const Reclaim& reclaim, size_t batch) noexcept {
    qsbr::node* ripe = list_.take_ripe();
    if (ripe == nullptr && young_.load(relaxed) >= batch && start_period()) {
      ripe = list_.take_ripe();
    }
    if (ripe != nullptr) replace_ripe(ripe, reclaim);
    return ripe != nullptr;
  }

  // Null if none is ripe. Taking them all, and putting the rest back, rules out ABA.
  template <class Reclaim>
  GRAIN_INLINE qsbr::node* take(const Reclaim& reclaim) noexcept {
    qsbr::node* first = swap_ripe(nullptr);
    if (first == nullptr) return nullptr;
    __builtin_prefetch(first->next_retired_);
    replace_ripe(first->next_retired_, reclaim);
    list_.backlog_.fetch_sub(1, relaxed);
    return first;
  }

  // Reclaims all that are ripe, and returns how many.
  template <class Reclaim>
  size_t shed(const Reclaim& reclaim) noexcept {
    return replace_ripe(nullptr, reclaim);
  }

  // These two are as in retire_list.

  template <class Reclaim>
  size_t collect(const Reclaim& reclaim) noexcept {
    size_t count = shed(reclaim);
    count += list_.reclaim_all(list_.take_ripe(), reclaim);
    if (backlog() != 0 && start_period()) count += list_.reclaim_all(list_.take_ripe(), reclaim);
    return count;
  }

  template <class Reclaim>
  void drain(const Reclaim& reclaim) noexcept {
    shed(reclaim);
    list_.drain(reclaim);
  }

  // For the owner's move constructor. This list is empty, and nobody uses either.
  void take_over(paced_list& other) noexcept {
    list_.fresh_.store(other.list_.fresh_.exchange(nullptr, relaxed), relaxed);
    list_.backlog_.store(other.list_.backlog_.exchange(0, relaxed), relaxed);
    list_.waiting_.store(other.list_.waiting_.exchange(nullptr, relaxed), relaxed);
    list_.period_ = other.list_.period_;
    ripe_.store(other.ripe_.exchange(nullptr, relaxed), relaxed);
    young_.store(other.young_.exchange(0, relaxed), relaxed);
  }

 private:
  bool start_period() noexcept {
    if (!list_.start_period()) return false;
    young_.store(0, relaxed);
    return true;
  }

  GRAIN_INLINE qsbr::node* swap_ripe(qsbr::node* with) noexcept {
    return ripe_.exchange(with, acq_rel);  // Pairs with itself, for the objects' past.
  }

  template <class Reclaim>
  GRAIN_INLINE size_t replace_ripe(qsbr::node* with, const Reclaim& reclaim) noexcept {
    return list_.reclaim_all(swap_ripe(with), reclaim);
  }

  qsbr::retire_list list_;
  atomic<qsbr::node*> ripe_;
  // A hint, which misses those retired at the same moment as another or as a period starts. The
  // backlog would not do in its place: with a thread stalled among the ripe objects, every other
  // call would pay for a barrier.
  atomic<size_t> young_;
};

}  // namespace grain::detail
