// The garbage of one structure: unlinked objects that wait for a grace period, in a list for each
// CPU.
//
// It starts as one shared list, and its owner spreads it when threads meet. A CPU whose threads
// have gone collects nothing, so each collection also looks at one other list.
//
// Each call that frees objects passes them to reclaim(qsbr::node*). None waits, and none can finish
// a grace period from inside a read section of the structure's. If a destructor may use the owner,
// the owner frees only unless_nested(), or a chain of such calls would fill the stack.
#pragma once

#include <grain/sync/paced_list.h>
#include <grain/sync/per_cpu.h>

namespace grain::detail {

class per_cpu_retire_list {
 public:
  struct list : paced_list {
    // Both are hints, and may miss a count.
    atomic<unsigned> visits;      // Calls that free. It says which other list is next.
    atomic<unsigned> unanswered;  // For an owner that counts what it retires between those.
  };

  // What the structure's read sections name.
  [[nodiscard]] GRAIN_INLINE const void* scope() const noexcept { return this; }

  // For the garbage of a part of a structure, whose readers name the scope of the whole.
  void serve(const void* whole) noexcept { served_ = whole; }

  // The scope whose readers it waits for.
  [[nodiscard]] const void* readers() const noexcept { return served_ != nullptr ? served_ : this; }

  // The caller's list, for retire() and the two calls that follow.
  GRAIN_INLINE list& local() noexcept {
    list* own = cpus_.local();
    return own != nullptr ? *own : shared_;
  }

  // Frees up to `most` objects. A new grace period starts once `batch` is retired.
  template <class Reclaim>
  size_t collect(list& own, size_t batch, size_t most, const Reclaim& reclaim) noexcept {
    size_t freed = own.is_due(batch) ? own.collect(readers(), batch, most, reclaim) : 0;
    if (!cpus_.is_allocated() || freed == most) return freed;
    list& other = next_after(own);
    if (&other != &own && (other.is_due(batch) || is_abandoned(other, own))) {
      freed +=
          other.collect(readers(), is_abandoned(other, own) ? 0 : batch, most - freed, reclaim);
    }
    return freed;
  }

  // Frees as many objects as the caller has just `retired`, or a few times that after a stall. So
  // it keeps pace, and an allocator that reuses the last block first gives the next update warm
  // memory.
  template <class Reclaim>
  GRAIN_INLINE void keep_pace(list& own, size_t retired, size_t batch,
                              const Reclaim& reclaim) noexcept {
    const unsigned turn = count_visit(own);
    if (!own.is_due(batch)) return;
    const size_t backlog = own.backlog();
    const size_t most = backlog > 2 * batch ? retired * catching_up : retired;
    if (own.collect(readers(), batch, most, reclaim) == 0) {
      // Most likely a thread was preempted in its section. Stepping aside lets it finish, and
      // leaves this one waiting for the CPU where it holds nothing up.
      if (backlog > 2 * batch && turn % stall_period == 0) grain_host_yield();
    } else if (cpus_.is_allocated()) {
      help_another(own, turn, batch, reclaim);
    }
  }

  // For a structure that is counting its readers: frees some objects at once if it has none.
  // Returns whether it did.
  template <class Reclaim>
  GRAIN_NOINLINE bool collect_unread(reader_count& count, const Reclaim& reclaim) noexcept {
    list& own = local();
    constexpr size_t most_at_once = 64;
    size_t most = most_at_once;
    while (most != 0 && own.backlog() != 0 && count.seems_unread()) {
      const size_t freed = own.collect_unread(readers(), count, most, reclaim);
      if (freed == 0) break;
      most -= freed;
    }
    return most != most_at_once;
  }

  // Frees up to `most` objects of any list, however few have gathered.
  template <class Reclaim>
  void hurry(size_t most, const Reclaim& reclaim) noexcept {
    const auto take_from = [&](list& one) {
      if (most != 0 && one.backlog() != 0) most -= one.collect(readers(), 0, most, reclaim);
    };
    take_from(shared_);
    for (list& each : cpus_.all()) take_from(each);
  }

  // Frees all that it can, in every list, and returns how many.
  template <class Reclaim>
  size_t collect_all(const Reclaim& reclaim) noexcept {
    size_t freed = shared_.collect_all(readers(), reclaim);
    for (list& each : cpus_.all()) freed += each.collect_all(readers(), reclaim);
    return freed;
  }

  // How many objects are retired and not yet freed.
  [[nodiscard]] size_t backlog() const noexcept {
    size_t total = shared_.backlog();
    for (const list& each : cpus_.all()) total += each.backlog();
    return total;
  }

  [[nodiscard]] bool is_spread() const noexcept { return cpus_.is_allocated(); }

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
  // In a stall, the caller yields once in so many calls.
  static constexpr unsigned stall_period = 2048;

  // After a stall, keep_pace() frees so many for each that is retired.
  static constexpr size_t catching_up = 8;
  // It looks at another list once in so many calls, since that one's line is another CPU's.
  static constexpr unsigned visit_period = 64;

  list& list_for(unsigned turn) noexcept {
    const auto all = cpus_.all();
    const size_t i = turn % (all.size() + 1);
    return i == all.size() ? shared_ : all[i];
  }

  static unsigned count_visit(list& own) noexcept {
    const unsigned turn = own.visits.load(relaxed);
    own.visits.store(turn + 1, relaxed);
    return turn;
  }

  list& next_after(list& own) noexcept { return list_for(count_visit(own)); }

  template <class Reclaim>
  GRAIN_INLINE void help_another(list& own, unsigned turn, size_t batch,
                                 const Reclaim& reclaim) noexcept {
    const unsigned period = batch < visit_period ? 1 : visit_period;
    if (turn % period != 0) return;
    list& other = list_for(turn / period);
    // Only a stall leaves two batches in a list that is in use.
    if (other.backlog() > 2 * batch || is_abandoned(other, own)) free_some_of(other, reclaim);
  }

  template <class Reclaim>
  GRAIN_NOINLINE void free_some_of(list& other, const Reclaim& reclaim) noexcept {
    other.collect(readers(), 0, visit_period, reclaim);
  }

  // Whether `other` is the shared list, with what was in it when the lists were spread.
  [[nodiscard]] bool is_abandoned(const list& other, const list& own) const noexcept {
    return &other == &shared_ && &other != &own && other.backlog() != 0;
  }

  per_cpu<list> cpus_;
  const void* served_ = nullptr;
  list shared_;
};

}  // namespace grain::detail
