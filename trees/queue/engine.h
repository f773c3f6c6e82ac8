// The calls of the contention avoiding priority queue: a shared CA tree, and a slot for each CPU.
//
// Every call holds the lock of one slot throughout, and the buffers belong to the slots. So a
// thread that migrates, idles or ends owns nothing. store.h moves the items, and regulator.h turns
// the relaxations on and off.
//
// Locks are awaited in this order: slots, by index; the head; bases, from left to right.
//
// Empty. The bases' locks order a change of equipped() with a move from or to the tree. So a pop
// that holds the whole tree, finds it empty and counts no other slot has seen an empty queue. If it
// does count one, it locks every slot, which stops all other calls, and looks again.
#pragma once

#include <grain/lib/open_call.h>
#include <grain/lib/status.h>
#include <grain/trees/ca/inspect.h>
#include <grain/trees/common/arguments.h>
#include <grain/trees/queue/regulator.h>
#include <grain/trees/queue/store.h>
#include <grain/trees/queue_stats.h>

namespace grain::detail::queue {

template <class P, class V, class Compare, class Alloc, class Policy>
class engine : regulator<store<P, V, Compare, Alloc, Policy>> {
  using store_type = store<P, V, Compare, Alloc, Policy>;
  using base = regulator<store_type>;
  using key = typename store_type::key;
  using result = typename store_type::result;
  using slot = typename store_type::slot;
  using tree_type = typename store_type::tree_type;
  using base::slots;
  using base::tree;

 public:
  using base::base;
  using base::rank_bound;

  GRAIN_INLINE status push(const P& priority, const V& value) noexcept {
    argument<P, tree_type::calls_back> own_priority(__builtin_addressof(priority));
    argument<V, tree_type::calls_back> own_value(__builtin_addressof(value));
    const status outcome = retrying(
        [&]() GRAIN_INLINE_LAMBDA { return try_push(*own_priority.get(), *own_value.get()); },
        [&] {
          own_priority.keep();
          own_value.keep();
          return tree.collect(1);
        },
        once_more);
    if (outcome == status::ok) reclaim_keys();
    return outcome;
  }

  GRAIN_INLINE result pop() noexcept {
    result popped;
    take(popped);
    reclaim_keys();
    return popped;
  }

  status flush() noexcept {
    const status outcome = stop_all();
    reclaim_keys(1);
    return outcome;
  }

  [[nodiscard]] size_t size() const noexcept {
    uint64_t total = 0;
    for (const slot& each : slots()) total += each.pushes.load(relaxed) - each.pops.load(relaxed);
    return static_cast<int64_t>(total) < 0 ? 0 : static_cast<size_t>(total);
  }

  queue_stats stats() noexcept {
    const reentry_guard guard(this, complaint);
    queue_stats now{ca::stats(tree)};
    const all_slots_locked<slot> all(slots());
    for (const slot& each : all.slots) {
      now.batching += each.batching.level() != 0 ? 1 : 0;
      now.buffering += each.buffering.level() != 0 ? 1 : 0;
      now.held_items += each.held != nullptr ? each.held->size() : 0;
    }
    return now;
  }

  bool check() noexcept {
    const reentry_guard guard(this, complaint);
    const all_slots_locked<slot> all(slots());
    if (all.slots.size() == 0) return true;
    size_t items = ca::size(tree);
    size_t equipped = 0;
    for (const slot& each : all.slots) {
      if (each.held == nullptr) continue;
      items += each.held->size();
      ++equipped;
    }
    return ca::check(tree) && items == size() && equipped == this->equipped();
  }

 private:
  static constexpr const char* complaint =
      "ca_queue: a comparator or copy re-entered its own queue";

  GRAIN_INLINE status try_push(const P& priority, const V& value) noexcept {
    const reentry_guard guard(this, complaint);
    if (slots().size() == 0 && !this->initialize()) [[unlikely]] {
      return status::no_memory;
    }
    slot& mine = enter();
    const key unique{priority, mine.pushes.load(relaxed) * slots().size() + slots().index_of(mine)};
    const bool added = buffer(mine, unique, value) || push_to_tree(mine, unique, value);
    if (added) count(mine.pushes);
    leave(mine);
    return added ? status::ok : status::no_memory;
  }

  GRAIN_INLINE void take(result& popped) noexcept {
    const reentry_guard guard(this, complaint);
    if (slots().size() == 0) return;
    slot& mine = enter();
    bool may_be_elsewhere = false;
    if (this->can_serve(mine)) {
      this->take_held(mine, popped);
    } else {
      may_be_elsewhere = pop_from_tree(mine, popped);
    }
    if (popped) count(mine.pops);
    leave(mine);
    if (!popped && may_be_elsewhere) pop_from_anywhere(mine, popped);
  }

  status stop_all() noexcept {
    const reentry_guard guard(this, complaint);
    const all_slots_locked<slot> all(slots());
    bool is_flushed = true;
    for (slot& each : all.slots) {
      this->stop(each);
      is_flushed = is_flushed && each.held == nullptr;
    }
    return is_flushed ? status::ok : status::no_memory;
  }

  // The garbage may hold the last copy of a priority. If its destructor could use the queue, no
  // visit to the tree frees it, and this does.
  GRAIN_INLINE void reclaim_keys(size_t batch = Policy::tree::reclaim_batch) noexcept {
    if constexpr (tree_type::calls_back) {
      if (tree.context.backlog() >= batch) tree.collect(batch);
    }
  }

  GRAIN_INLINE slot& enter() noexcept {
    slot& mine = *this->local_slot();
    mine.lock.lock();
    return mine;
  }

  GRAIN_INLINE void leave(slot& mine) noexcept {
    if (slot::max_held != 0 && ++mine.calls >= Policy::patrol_period * slots().size())
        [[unlikely]] {
      this->review_all(mine);
    }
    mine.lock.unlock();
  }

  static GRAIN_INLINE void count(atomic<uint64_t>& counter) noexcept {
    counter.store(counter.load(relaxed) + 1, relaxed);
  }

  // Pushing.

  GRAIN_INLINE bool buffer(slot& mine, const key& unique, const V& value) noexcept {
    if (mine.buffering.level() == 0) return false;
    if (mine.is_due() && !make_room(mine)) return false;
    mine.held->pushed.push(tree.context, {unique, value});
    ++mine.held->unspilled;
    return true;
  }

  GRAIN_NOINLINE bool make_room(slot& mine) noexcept {
    score_push(mine, this->spill(mine, mine.buffering.level() / 2));
    return mine.buffering.level() != 0 && !mine.is_due();
  }

  GRAIN_NOINLINE bool push_to_tree(slot& mine, const key& unique, const V& value) noexcept {
    bool waited = false;
    const bool added = this->add(mine, unique, value, waited);
    score_push(mine, waited);
    return added;
  }

  // Splits end the waiting, but not the cost of sharing leaves. So batching is a sign of contention
  // too.
  void score_push(slot& mine, bool waited) noexcept {
    if (mine.buffering.record(waited || mine.batching.level() != 0)) this->adjust(mine);
  }

  // Popping.

  // Returns whether the tree was empty while another slot had buffers.
  GRAIN_NOINLINE bool pop_from_tree(slot& mine, result& popped) noexcept {
    if (slot::max_batch != 0 && mine.held != nullptr) this->give_back_batch(mine);
    bool may_be_elsewhere = false;
    const auto if_empty = [&] {
      may_be_elsewhere = this->equipped() != (mine.held != nullptr ? 1 : 0);
    };
    const bool waited = mine.batching.level() != 0 && mine.held->batch.empty()
                            ? this->take_batch(mine, if_empty)
                            : this->take_one(mine, popped, if_empty);
    if (!popped && mine.has_items()) this->take_held(mine, popped);
    if (mine.batching.record(waited)) this->adjust(mine);
    return may_be_elsewhere;
  }

  // Pops the least item of all, and puts the rest of its buffers where every CPU finds them.
  GRAIN_NOINLINE void pop_from_anywhere(slot& mine, result& popped) noexcept {
    const all_slots_locked<slot> all(slots());
    const auto& order = tree.context;
    slot* best = &mine;
    for (slot& each : all.slots) {
      if (each.has_items() && (!best->has_items() || order.less(each.held->least(order).key,
                                                                best->held->least(order).key))) {
        best = &each;
      }
    }
    this->take_one(*best, popped, [] {});
    if (!popped && best->has_items()) {
      this->take_held(*best, popped);
      this->give_back_batch(*best);
      this->spill(*best, 0);
    }
    if (popped) return count(mine.pops);
    for (slot& each : all.slots) this->stop(each);
  }
};

}  // namespace grain::detail::queue
