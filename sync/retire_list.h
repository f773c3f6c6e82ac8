// Objects that were unlinked and now wait for a grace period.
//
// A list belongs to one structure, not to a thread. So an idle thread holds no garbage, and the
// structure's destructor can drain its list without waiting for anybody.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/panic.h>
#include <grain/sync/qsbr.h>
#include <grain/sync/tatas_lock.h>

namespace grain::detail {
class node_stack;
}

namespace grain::qsbr {

// The base of a retirable object. Readers must not touch it.
class node {
  friend detail::node_stack;
  node* next_retired_ = nullptr;
};

}  // namespace grain::qsbr

namespace grain::detail {

// The objects that have been retired since a list's last grace period began.
class node_stack {
 public:
  GRAIN_INLINE void push(qsbr::node* object) noexcept {
    object->next_retired_ = top_.load(relaxed);
    // Release: pairs with the acquire in take_all(), for the link and for the unlinking.
    while (!top_.compare_exchange(object->next_retired_, object, release, relaxed)) {
    }
  }

  // A chain, for next().
  qsbr::node* take_all() noexcept {
    return top_.exchange(nullptr, acquire);  // Pairs with the release in push().
  }
  static qsbr::node* next(const qsbr::node* object) noexcept { return object->next_retired_; }

  // This one is empty, and nobody uses either.
  void take_over(node_stack& other) noexcept { top_.store(other.take_all(), relaxed); }

 private:
  atomic<qsbr::node*> top_;
};

}  // namespace grain::detail

namespace grain::qsbr {

// Any thread may retire and collect, inside a section or outside. It must be empty when destroyed.
class retire_list {
 public:
  constexpr retire_list() noexcept = default;
  ~retire_list() {
    GRAIN_ASSERT(backlog() == 0, "retire_list: destroyed with a backlog; call drain() first");
  }

  // Queues an object that new readers can no longer reach. Never allocates, fails or waits.
  void retire(node* object) noexcept {
    backlog_.fetch_add(1, relaxed);
    fresh_.push(object);
  }

  // How many objects are retired and not yet reclaimed.
  [[nodiscard]] size_t backlog() const noexcept { return backlog_.load(relaxed); }

  // Calls reclaim(node*) for objects whose grace period is over, and returns how many. It starts a
  // new period only for a backlog of at least `batch`. It never waits: it does nothing while
  // another thread collects, and inside a section it cannot finish a period that it starts.
  template <class Reclaim>
  size_t collect(Reclaim&& reclaim, size_t batch = 1) noexcept {
    if (backlog() == 0) return 0;
    size_t count = reclaim_all(take_ripe(), reclaim);
    if (backlog() >= batch && start_period()) count += reclaim_all(take_ripe(), reclaim);
    return count;
  }

  // Reclaims everything now. No reader may be left, and no other thread may be using the list.
  template <class Reclaim>
  void drain(Reclaim&& reclaim) noexcept {
    node* waiting = waiting_.exchange(nullptr, relaxed);
    reclaim_all(waiting, reclaim);
    while (node* fresh = fresh_.take_all()) reclaim_all(fresh, reclaim);
  }

 private:
  node* take_ripe() noexcept {
    if (waiting_.load(relaxed) == nullptr || !collector_.try_lock()) return nullptr;
    node* ripe = period_.elapsed() ? waiting_.exchange(nullptr, relaxed) : nullptr;
    collector_.unlock();
    return ripe;
  }

  bool start_period() noexcept {
    if (waiting_.load(relaxed) != nullptr || !collector_.try_lock()) return false;
    node* batch = waiting_.load(relaxed) == nullptr ? fresh_.take_all() : nullptr;
    if (batch != nullptr) {
      period_ = grace_period::start();
      waiting_.store(batch, relaxed);
    }
    collector_.unlock();
    return batch != nullptr;
  }

  template <class Reclaim>
  size_t reclaim_all(node* list, Reclaim& reclaim) noexcept {
    size_t count = 0;
    for (; list != nullptr; ++count) {
      node* next = detail::node_stack::next(list);
      reclaim(list);
      list = next;
    }
    if (count != 0) backlog_.fetch_sub(count, relaxed);
    return count;
  }

  detail::node_stack fresh_;
  atomic<size_t> backlog_;
  atomic<node*> waiting_;  // For period_. Both change only under collector_.
  grace_period period_;
  tatas_lock collector_;
};

}  // namespace grain::qsbr
