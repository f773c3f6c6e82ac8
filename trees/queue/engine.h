// The contention avoiding priority queue: a shared CA tree, and a slot for each CPU.
//
// Every call holds the lock of one slot throughout, and an item is in the tree or in the buffers of
// one slot. It moves between the two only under both that slot's lock and its base's, and leaves a
// buffer only once the tree has it. Taking from the tree needs no memory. So nothing is lost or
// doubled, and a thread that migrates, idles or ends owns nothing.
//
// Locks are awaited in this order: slots, by index; the head; bases, from left to right.
//
// Empty. `equipped_` counts the slots that have buffers. A slot is counted before it gets an item
// and until it has none, and the bases' locks order those changes with a move from or to the tree.
// So a pop that holds the whole tree, finds it empty and counts no other slot has seen an empty
// queue. If it does count one, it locks every slot, which stops all other calls, and looks again.
//
// Rank. With S slots that hold at most H items each, what can precede an item popped from a buffer
// is in another slot (under SH), or has reached the tree since the batch was taken. Slots add to
// `arrivals_` before they add to the tree, at most H ahead, and a batch is given back once that
// count has grown by SH. So under 3SH items precede it.
#pragma once

#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/sync/qd_lock.h>
#include <grain/sync/tatas_lock.h>
#include <grain/trees/ca/inspect.h>
#include <grain/trees/ca/point.h>
#include <grain/trees/queue/buffers.h>
#include <grain/trees/queue/item.h>
#include <grain/trees/queue/relaxation.h>
#include <grain/trees/queue/shared_tree.h>
#include <grain/trees/queue_stats.h>

namespace grain::detail::queue {

template <class P, class V, class Compare, class Alloc, class Policy>
class engine {
  using key = ticketed<P>;
  using item = entry<key, V>;
  using result = optional<entry<P, V>>;
  using tree_type = ca::tree<key, V, ticket_order<P, Compare>, Alloc, typename Policy::tree>;
  using visit = tree_visit<tree_type>;

  static_assert(!tree_type::persistent && !Policy::tree::lock_free_state,
                "a queue's tree takes neither a persistent container nor the lock-free state");
  static_assert(Policy::max_batch > 0 && Policy::max_buffer > 0 && Policy::patrol_period > 0,
                "Policy::max_batch, max_buffer and patrol_period must be above zero");

  static constexpr size_t max_batch = Policy::relaxes_pop ? Policy::max_batch : 0;
  static constexpr size_t max_buffer = Policy::relaxes_push ? Policy::max_buffer : 0;
  static constexpr size_t max_held = max_batch + max_buffer;
  using buffers_type =
      buffers<item, max_batch == 0 ? 1 : max_batch, max_buffer == 0 ? 1 : max_buffer>;

 public:
  constexpr engine(const Compare& compare, const Alloc& alloc) noexcept : tree_({compare}, alloc) {}

  ~engine() {
    const slot_array all = slots();
    for (slot& each : all) tree_.context.destroy(each.held);
    if (all.first != nullptr) free_slots(all);
  }

  static size_t rank_bound() noexcept { return 3 * size_t{grain_host_extent().cpu} * max_held; }

  GRAIN_INLINE status push(const P& priority, const V& value) noexcept {
    const reentry_guard guard(&slots_, complaint);
    if (slots().first == nullptr && !plant()) [[unlikely]] {
      return status::no_memory;
    }
    slot& mine = enter();
    const key unique{priority, mine.pushes.load(relaxed) * slots().count + mine.index};
    const bool added = buffer(mine, unique, value) || push_to_tree(mine, unique, value);
    if (added) count(mine.pushes);
    leave(mine);
    return added ? status::ok : status::no_memory;
  }

  GRAIN_INLINE result pop() noexcept {
    const reentry_guard guard(&slots_, complaint);
    result popped;
    if (slots().first == nullptr) return popped;
    slot& mine = enter();
    bool may_be_elsewhere = false;
    if (can_serve(mine)) {
      take_held(mine, popped);
    } else {
      may_be_elsewhere = pop_from_tree(mine, popped);
    }
    if (popped) count(mine.pops);
    leave(mine);
    if (!popped && may_be_elsewhere) pop_from_anywhere(mine, popped);
    return popped;
  }

  status flush() noexcept {
    const reentry_guard guard(&slots_, complaint);
    const standstill all(slots());
    bool is_flushed = true;
    for (slot& each : all.slots) {
      stop(each);
      is_flushed = is_flushed && each.held == nullptr;
    }
    return is_flushed ? status::ok : status::no_memory;
  }

  [[nodiscard]] size_t size() const noexcept {
    uint64_t total = 0;
    for (const slot& each : slots()) total += each.pushes.load(relaxed) - each.pops.load(relaxed);
    return static_cast<int64_t>(total) < 0 ? 0 : static_cast<size_t>(total);
  }

  queue_stats stats() noexcept {
    const reentry_guard guard(&slots_, complaint);
    queue_stats now{ca::stats(tree_)};
    const standstill all(slots());
    for (const slot& each : all.slots) {
      now.batching += each.batching.level() != 0 ? 1 : 0;
      now.buffering += each.buffering.level() != 0 ? 1 : 0;
      now.held_items += each.held != nullptr ? each.held->size() : 0;
    }
    return now;
  }

  bool check() noexcept {
    const reentry_guard guard(&slots_, complaint);
    const standstill all(slots());
    if (all.slots.first == nullptr) return true;
    size_t items = ca::size(tree_);
    size_t equipped = 0;
    for (const slot& each : all.slots) {
      if (each.held == nullptr) continue;
      items += each.held->size();
      ++equipped;
    }
    return ca::check(tree_) && items == size() && equipped == equipped_.load(relaxed);
  }

 private:
  static constexpr const char* complaint =
      "ca_queue: a comparator or copy re-entered its own queue";

  // All but `index` is written under `lock`.
  struct alignas(false_sharing_range) slot {
    tatas_lock lock;
    unsigned index = 0;
    buffers_type* held = nullptr;  // Not null while either relaxation is on.
    atomic<uint64_t> pushes;       // Those that succeeded, as with `pops`.
    atomic<uint64_t> pops;
    relaxation<max_batch, Policy::pop_contended, Policy::pop_uncontended, Policy::pop_limit>
        batching;
    relaxation<max_buffer, Policy::push_contended, Policy::push_uncontended, Policy::push_limit>
        buffering;
    size_t announced = 0;  // Counted in `arrivals_`, and not yet added to the tree.
    size_t calls = 0;      // Since this slot's last patrol.
    uint64_t others_at_patrol = 0;
    uint64_t pushes_at_review = 0;
    uint64_t pops_at_review = 0;
  };

  struct slot_array {
    [[nodiscard]] slot* begin() const noexcept { return first; }
    [[nodiscard]] slot* end() const noexcept { return first + count; }

    slot* first;
    size_t count;
  };

  // Holds every slot.
  struct standstill {
    explicit standstill(slot_array all) noexcept : slots(all) {
      for (slot& each : slots) each.lock.lock();
    }
    ~standstill() {
      for (slot& each : slots) each.lock.unlock();
    }
    const slot_array slots;
  };

  // Slots.

  [[nodiscard]] GRAIN_INLINE slot_array slots() const noexcept {
    slot* first = slots_.load(acquire);  // Pairs with the release in plant().
    return {first, first != nullptr ? slot_count_.load(relaxed) : 0};
  }

  GRAIN_COLD bool plant() noexcept {
    const unsigned cpus = grain_host_extent().cpu;
    void* block = tree_.plant()
                      ? tree_.context.allocator().allocate(cpus * sizeof(slot), alignof(slot))
                      : nullptr;
    if (block == nullptr) return slots().first != nullptr;
    auto* made = static_cast<slot*>(block);
    for (unsigned i = 0; i < cpus; ++i) (::new (static_cast<void*>(made + i)) slot)->index = i;
    slot_count_.store(cpus, relaxed);
    slot* none = nullptr;
    // Release and acquire: pair with the acquire in slots(), and with another thread's planting.
    if (!slots_.compare_exchange(none, made, acq_rel, acquire)) free_slots({made, cpus});
    return true;
  }

  void free_slots(slot_array all) noexcept {
    tree_.context.allocator().deallocate(all.first, all.count * sizeof(slot), alignof(slot));
  }

  GRAIN_INLINE slot& enter() noexcept {
    slot& mine = slots().first[grain_host_here().cpu];
    mine.lock.lock();
    return mine;
  }

  GRAIN_INLINE void leave(slot& mine) noexcept {
    if (max_held != 0 && ++mine.calls >= Policy::patrol_period * slots().count) [[unlikely]] {
      patrol(mine);
    }
    mine.lock.unlock();
  }

  static GRAIN_INLINE void count(atomic<uint64_t>& counter) noexcept {
    counter.store(counter.load(relaxed) + 1, relaxed);
  }

  // Pushing.

  GRAIN_INLINE bool buffer(slot& mine, const key& unique, const V& value) noexcept {
    if (mine.buffering.level() == 0) return false;
    if (is_due(mine) && !make_room(mine)) return false;
    mine.held->pushed.push(tree_.context, {unique, value});
    ++mine.held->unspilled;
    return true;
  }

  static GRAIN_INLINE bool is_due(const slot& mine) noexcept {
    const size_t level = mine.buffering.level();
    return mine.held->unspilled >= level || mine.held->pushed.size() >= level;
  }

  GRAIN_NOINLINE bool make_room(slot& mine) noexcept {
    score_push(mine, spill(mine, mine.buffering.level() / 2));
    return mine.buffering.level() != 0 && !is_due(mine);
  }

  GRAIN_NOINLINE bool push_to_tree(slot& mine, const key& unique, const V& value) noexcept {
    announce(mine, 1);
    bool waited = false;
    const status outcome = ca::retrying(tree_, [&] {
      visit shared(tree_);
      const bool added = shared.add(unique, value);
      waited = shared.waited;
      return added ? status::ok : status::no_memory;
    });
    score_push(mine, waited);
    return outcome == status::ok;
  }

  // Splits end the waiting, but not the cost of sharing leaves. So batching is a sign of contention
  // too.
  void score_push(slot& mine, bool waited) noexcept {
    if (mine.buffering.record(waited || mine.batching.level() != 0)) adjust(mine);
  }

  // Counts `items` as arrivals. A single push counts a few more, so that the next ones need not.
  void announce(slot& mine, size_t items) noexcept {
    if constexpr (max_batch != 0) {
      const size_t ahead = items == 1 ? max_batch / 4 : 0;
      if (mine.announced < items) {
        arrivals_.fetch_add(items - mine.announced + ahead, relaxed);
        mine.announced = items + ahead;
      }
      mine.announced -= items;
    }
  }

  // Moves the pushed items to the tree as far as memory allows, and returns whether it had to wait.
  // Up to `keep` stay if the batch reaches past them, since their turn comes before its end.
  bool spill(slot& from, size_t keep) noexcept {
    buffers_type& held = *from.held;
    held.unspilled = 0;
    held.pushed.sort(tree_.context);
    const auto more = [&] {
      return !held.pushed.empty() &&
             (held.pushed.size() > keep || held.batch.empty() ||
              tree_.context.less(held.batch.back().key, held.pushed.back().key));
    };
    if (!more()) return false;
    held.found_none = false;
    announce(from, held.pushed.size());
    visit shared(tree_);
    shared.add_from_back(held.pushed, more);
    return shared.waited;
  }

  void give_back_batch(slot& from) noexcept {
    auto& batch = from.held->batch;
    if (batch.empty()) return;
    announce(from, batch.size());
    visit(tree_).add_from_back(batch, [&] { return !batch.empty(); });
  }

  // Popping.

  // Whether the least item in the slot's buffers is known to be near the front of the queue.
  GRAIN_INLINE bool can_serve(const slot& mine) const noexcept {
    if (max_batch == 0 || mine.held == nullptr) return false;
    const buffers_type& held = *mine.held;
    const uint64_t arrived = arrivals_.load(relaxed) - held.taken_at;
    if (!held.batch.empty()) return arrived <= slots().count * max_held;
    return held.found_none && arrived == 0 && !held.pushed.empty();
  }

  GRAIN_INLINE void take_held(slot& from, result& popped) noexcept {
    item least = from.held->take_least(tree_.context);
    popped.emplace(entry<P, V>{std::move(least.key.priority), std::move(least.value)});
  }

  static bool has_items(const slot& any) noexcept {
    return max_held != 0 && any.held != nullptr && any.held->size() != 0;
  }

  // Returns whether the tree was empty while another slot had buffers.
  GRAIN_NOINLINE bool pop_from_tree(slot& mine, result& popped) noexcept {
    if (max_batch != 0 && mine.held != nullptr) give_back_batch(mine);
    bool may_be_elsewhere = false;
    const auto if_empty = [&] {
      may_be_elsewhere = equipped_.load(relaxed) != (mine.held != nullptr ? 1 : 0);
    };
    const bool waited = mine.batching.level() != 0 && mine.held->batch.empty()
                            ? take_batch(mine, if_empty)
                            : take_one(mine, popped, if_empty);
    if (!popped && has_items(mine)) take_held(mine, popped);
    if (mine.batching.record(waited)) adjust(mine);
    return may_be_elsewhere;
  }

  // These return whether they had to wait.

  bool take_batch(slot& mine, auto if_empty) noexcept {
    buffers_type& held = *mine.held;
    held.taken_at = arrivals_.load(relaxed);
    const auto take = [&](const key& unique, V& value) {
      return held.batch.push_back(unique, std::move(value)), true;
    };
    const bool waited = at_head(mine.batching.level(), take, if_empty);
    held.found_none = held.batch.empty();
    return waited;
  }

  // Takes the tree's least item, unless `rival` has a lesser one.
  bool take_one(slot& rival, result& popped, auto if_empty) noexcept {
    const key* bound = has_items(rival) ? &rival.held->least(tree_.context).key : nullptr;
    const auto take = [&](const key& unique, V& value) {
      if (bound != nullptr && tree_.context.less(*bound, unique)) return false;
      return popped.emplace(entry<P, V>{unique.priority, std::move(value)}), true;
    };
    return at_head(1, take, if_empty);
  }

  // Whichever thread runs the section is in a visit of its own, which keeps it online.
  bool at_head(size_t most, auto take, auto if_empty) noexcept {
    visit shared(tree_);
    shared.waited = head_.is_locked();
    const size_t shares = 2 * slots().count;
    head_.delegate_and_wait([&] { shared.take_least(most, shares, take, if_empty); });
    return shared.waited;
  }

  // Pops the least item of all, and puts the rest of its buffers where every CPU finds them.
  GRAIN_NOINLINE void pop_from_anywhere(slot& mine, result& popped) noexcept {
    const standstill all(slots());
    const auto& order = tree_.context;
    slot* best = &mine;
    for (slot& each : all.slots) {
      if (has_items(each) && (!has_items(*best) || order.less(each.held->least(order).key,
                                                              best->held->least(order).key))) {
        best = &each;
      }
    }
    take_one(*best, popped, [] {});
    if (!popped && has_items(*best)) {
      take_held(*best, popped);
      give_back_batch(*best);
      spill(*best, 0);
    }
    if (popped) return count(mine.pops);
    for (slot& each : all.slots) stop(each);
  }

  // Starting and stopping.

  // Brings a slot's buffers in line with its relaxations. Without memory, those do not start, and
  // items stay where they are.
  GRAIN_NOINLINE void adjust(slot& any) noexcept {
    const bool is_relaxed = any.batching.level() != 0 || any.buffering.level() != 0;
    if (any.held == nullptr) {
      if (!is_relaxed) return;
      any.held = tree_.context.template create<buffers_type>();
      if (any.held != nullptr) return (void)equipped_.fetch_add(1, relaxed);
      any.batching.stop();
      any.buffering.stop();
      return;
    }
    if (any.batching.level() == 0) {
      give_back_batch(any);
      any.held->found_none = false;
    }
    if (any.buffering.level() == 0) spill(any, 0);
    if (is_relaxed || has_items(any)) return;
    tree_.context.destroy(std::exchange(any.held, nullptr));
    equipped_.fetch_sub(1, relaxed);
  }

  void stop(slot& any) noexcept {
    any.batching.stop();
    any.buffering.stop();
    adjust(any);
  }

  // Scores move only when a slot uses the tree, which an idle one never does and a relaxed one
  // seldom. This ends the relaxations that they would leave on.
  GRAIN_NOINLINE void patrol(slot& mine) noexcept {
    mine.calls = 0;
    if (equipped_.load(relaxed) == 0) return;
    uint64_t others = 0;
    bool is_alone = true;
    for (slot& each : slots()) {
      if (&each == &mine) continue;
      others += each.pushes.load(relaxed) + each.pops.load(relaxed);
      if (each.lock.try_lock()) {
        review(each);
        each.lock.unlock();
      } else {
        is_alone = false;
      }
    }
    if (std::exchange(mine.others_at_patrol, others) == others && is_alone) return stop(mine);
    review(mine);
  }

  // Stops relaxing an operation that the slot has not seen since its last review.
  void review(slot& any) noexcept {
    if (any.held == nullptr) return;
    const uint64_t pushes = any.pushes.load(relaxed);
    const uint64_t pops = any.pops.load(relaxed);
    if (std::exchange(any.pushes_at_review, pushes) == pushes) any.buffering.stop();
    if (std::exchange(any.pops_at_review, pops) == pops) {
      any.batching.stop();
      spill(any, 0);
    }
    adjust(any);
  }

  // Read by every call, and written once.
  atomic<slot*> slots_;
  atomic<size_t> slot_count_;

  tree_type tree_;
  basic_qd_lock<15> head_;  // Every take from the tree is a section of this lock.

  alignas(false_sharing_range) atomic<uint64_t> arrivals_;
  atomic<size_t> equipped_;
};

}  // namespace grain::detail::queue
