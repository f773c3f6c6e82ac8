// The garbage of one structure: unlinked objects that wait for a grace period, in a list for each
// CPU.
//
// It starts as one shared list, and its owner spreads it when threads meet. A CPU whose threads
// have gone collects nothing, so each collection also looks at one other list.
//
// Each call that frees objects passes them to reclaim(qsbr::node*). None waits, and none can finish
// a grace period from inside a read section. If a destructor may use the owner, the owner frees
// only unless_nested(), or a chain of such calls would fill the stack.
#pragma once

#include <grain/sync/paced_list.h>
#include <grain/sync/per_cpu.h>

namespace grain::detail {

class per_cpu_retire_list {
 public:
  struct list : paced_list {
    atomic<unsigned> visits;  // Says which other list is next.
  };

  // The caller's list, for retire() and the two calls that follow.
  GRAIN_INLINE list& local() noexcept {
    list* own = cpus_.local();
    return own != nullptr ? *own : shared_;
  }

  // Frees all that is ripe. A new grace period starts once `batch` is retired.
  template <class Reclaim>
  size_t collect(list& own, size_t batch, const Reclaim& reclaim) noexcept {
    size_t freed = 0;
    if (own.is_due(batch) && own.ripen(reclaim, batch)) freed = own.shed(reclaim);
    if (!cpus_.is_allocated()) return freed;
    list& other = next_after(own);
    if (&other != &own && (other.is_due(batch) || is_abandoned(other, own)))
      freed += other.collect(reclaim);
    return freed;
  }

  // Returns one ripe object for the caller to free, or null. Called after each retire(), it keeps
  // pace, and an allocator that reuses the last block first gives the next update warm memory.
  template <class Reclaim>
  GRAIN_INLINE qsbr::node* take_one(list& own, size_t batch, const Reclaim& reclaim) noexcept {
    if (own.is_due(batch)) ripen(own, batch, reclaim);
    return own.take(reclaim);
  }

  // Frees all that it can, in every list, and returns how many.
  template <class Reclaim>
  size_t collect_all(const Reclaim& reclaim) noexcept {
    size_t freed = shared_.collect(reclaim);
    for (list& each : cpus_.all()) freed += each.collect(reclaim);
    return freed;
  }

  // How many objects are retired and not yet freed.
  [[nodiscard]] size_t backlog() const noexcept {
    size_t total = shared_.backlog();
    for (const list& each : cpus_.all()) total += each.backlog();
    return total;
  }

  // Gives each CPU its own list, if there is memory.
  template <class Alloc>
  GRAIN_INLINE void spread(Alloc& alloc) noexcept {
    if (!cpus_.is_allocated()) cpus_.allocate(alloc);
  }

  // For the owner's move constructor. This is new, and nobody uses either.
  void take_over(per_cpu_retire_list& other) noexcept {
    cpus_.take_over(other.cpus_);
    shared_.take_over(other.shared_);
  }

  // For the owner's destructor: frees everything now.
  template <class Alloc, class Reclaim>
  void drain(Alloc& alloc, const Reclaim& reclaim) noexcept {
    shared_.drain(reclaim);
    for (list& each : cpus_.all()) each.drain(reclaim);
    cpus_.deallocate(alloc);
  }

 private:
  // After so many more objects have waited in vain, the caller yields.
  static constexpr size_t stall_period = 2048;

  list& next_after(list& own) noexcept {
    const unsigned turn = own.visits.load(relaxed);
    own.visits.store(turn + 1, relaxed);
    const auto all = cpus_.all();
    const size_t i = turn % (all.size() + 1);
    return i == all.size() ? shared_ : all[i];
  }

  template <class Reclaim>
  void ripen(list& own, size_t batch, const Reclaim& reclaim) noexcept {
    if (!own.ripen(reclaim, batch)) {
      // Most likely a thread was preempted in its section. Stepping aside lets it finish, and
      // leaves this one waiting for the CPU where it holds nothing up.
      if (own.backlog() % stall_period == 0) grain_host_yield();
      return;
    }
    // Only a stall leaves two batches in a list that is in use.
    if (own.backlog() > 2 * batch) own.shed(reclaim);
    list& other = next_after(own);
    if (other.backlog() > 2 * batch || is_abandoned(other, own)) other.collect(reclaim);
  }

  // Whether `other` is the shared list, with what was in it when the lists were spread.
  [[nodiscard]] bool is_abandoned(const list& other, const list& own) const noexcept {
    return &other == &shared_ && &other != &own && other.backlog() != 0;
  }

  per_cpu<list> cpus_;
  list shared_;
};

}  // namespace grain::detail
