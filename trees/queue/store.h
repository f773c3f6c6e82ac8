// Where a queue's items are, and how they move between a slot's buffers and the shared tree.
//
// An item is in the tree or in the buffers of one slot. It moves between the two only under both
// that slot's lock and its base's, and leaves a buffer only once the tree has it. Taking from the
// tree needs no memory. So nothing is lost or doubled.
//
// Rank. With S slots that hold at most H items each, what can precede an item popped from a buffer
// is in another slot (under SH), or has reached the tree since the batch was taken. Slots add to
// `arrivals_` before they add to the tree, at most H ahead, and a batch is given back once that
// count has grown by SH. So under 3SH items precede it.
#pragma once

#include <grain/lib/optional.h>
#include <grain/sync/delegation.h>
#include <grain/trees/ca/write.h>
#include <grain/trees/queue/item.h>
#include <grain/trees/queue/shared_tree.h>
#include <grain/trees/queue/slots.h>

namespace grain::detail::queue {

// The caller holds the lock of each slot that it passes.
template <class P, class V, class Compare, class Alloc, class Policy>
class store {
 public:
  using key = ticketed<P>;
  using item = entry<key, V>;
  using result = optional<entry<P, V>>;
  using tree_type = ca::tree<key, V, ticket_order<P, Compare>, Alloc, typename Policy::tree>;
  using slot = cpu_slot<item, Policy>;

  static_assert(!tree_type::persistent && !Policy::tree::lock_free_state,
                "a queue's tree takes neither a persistent container nor the lock-free state");
  static_assert(Policy::max_batch > 0 && Policy::max_buffer > 0 && Policy::patrol_period > 0,
                "Policy::max_batch, max_buffer and patrol_period must be above zero");
  static_assert(delegation_lock<typename Policy::pop_lock>,
                "Policy::pop_lock must be a delegation lock, such as qd_lock or hqd_lock");

  constexpr store(const Compare& compare, const Alloc& alloc) noexcept
      : tree({key_order<P, Compare>(compare)}, alloc) {}

  ~store() {
    for (slot& each : slots()) tree.context.destroy(each.held);
    slots_.deallocate(tree.context.allocator());
  }

  static size_t rank_bound() noexcept {
    return 3 * size_t{grain_host_extent().cpu} * slot::max_held;
  }

  [[nodiscard]] GRAIN_INLINE auto slots() const noexcept { return slots_.all(); }

  // The caller's, or null before the first push.
  [[nodiscard]] GRAIN_INLINE slot* local_slot() const noexcept { return slots_.local(); }

  // Makes the first base and the slots. False if memory has run out.
  GRAIN_COLD bool initialize() noexcept {
    return tree.initialize() && slots_.allocate(tree.context.allocator());
  }

  // To the tree.

  bool add(slot& mine, const key& unique, const V& value, bool& waited) noexcept {
    announce(mine, 1);
    visit shared(tree);
    const bool added = shared.add(unique, value);
    waited = shared.waited();
    return added;
  }

  // Moves the pushed items to the tree as far as memory allows, and returns whether it had to wait.
  // Up to `keep` stay if the batch reaches past them, since their turn comes before its end.
  bool spill(slot& from, size_t keep) noexcept {
    auto& held = *from.held;
    held.unspilled = 0;
    held.pushed.sort(tree.context);
    const auto more = [&] {
      return !held.pushed.empty() &&
             (held.pushed.size() > keep || held.batch.empty() ||
              tree.context.less(held.batch.back().key, held.pushed.back().key));
    };
    if (!more()) return false;
    held.found_none = false;
    announce(from, held.pushed.size());
    visit shared(tree);
    shared.add_from_back(held.pushed, more);
    return shared.waited();
  }

  void give_back_batch(slot& from) noexcept {
    auto& batch = from.held->batch;
    if (batch.empty()) return;
    announce(from, batch.size());
    visit(tree).add_from_back(batch, [&] { return !batch.empty(); });
  }

  // From a slot.

  // Whether the least item in the slot's buffers is known to be near the front of the queue.
  GRAIN_INLINE bool can_serve(const slot& mine) const noexcept {
    if (slot::max_batch == 0 || mine.held == nullptr) return false;
    const auto& held = *mine.held;
    const uint64_t arrived = arrivals_.load(relaxed) - held.taken_at;
    if (!held.batch.empty()) return arrived <= slots().size() * slot::max_held;
    return held.found_none && arrived == 0 && !held.pushed.empty();
  }

  GRAIN_INLINE void take_held(slot& from, result& popped) noexcept {
    assert_locked(from.lock);
    item least = from.held->take_least(tree.context);
    popped.emplace(entry<P, V>{std::move(least.key.priority), std::move(least.value)});
  }

  // From the tree. These return whether they had to wait.

  bool take_batch(slot& mine, auto if_empty) noexcept {
    assert_locked(mine.lock);
    auto& held = *mine.held;
    held.taken_at = arrivals_.load(relaxed);
    const auto take = [&](const key& unique, V& value) {
      held.batch.push_back(unique, std::move(value));
      return true;
    };
    const bool waited = at_head(mine.batching.level(), take, if_empty);
    held.found_none = held.batch.empty();
    return waited;
  }

  // Takes the tree's least item, unless `rival` has a lesser one.
  bool take_one(slot& rival, result& popped, auto if_empty) noexcept {
    const key* bound = rival.has_items() ? &rival.held->least(tree.context).key : nullptr;
    const auto take = [&](const key& unique, V& value) {
      if (bound != nullptr && tree.context.less(*bound, unique)) return false;
      popped.emplace(entry<P, V>{unique.priority, std::move(value)});
      return true;
    };
    return at_head(1, take, if_empty);
  }

 private:
  using visit = tree_visit<tree_type>;

  // Counts `items` as arrivals. A single push counts a few more, so that the next ones need not.
  void announce(slot& mine, size_t items) noexcept {
    assert_locked(mine.lock);
    if constexpr (slot::max_batch != 0) {
      const size_t ahead = items == 1 ? slot::max_batch / 4 : 0;
      if (mine.announced < items) {
        arrivals_.fetch_add(items - mine.announced + ahead, relaxed);
        mine.announced = items + ahead;
      }
      mine.announced -= items;
    }
  }

  // Whichever thread runs the section is in a visit of its own, which keeps it online.
  bool at_head(size_t most, auto take, auto if_empty) noexcept {
    visit shared(tree);
    const bool head_was_held = head_.is_locked();
    const size_t shares = 2 * slots().size();
    head_.delegate_and_wait([&] { shared.take_least(most, shares, take, if_empty); });
    return head_was_held || shared.waited();
  }

  per_cpu<slot> slots_;  // Read by every call, and written once.

 public:
  tree_type tree;

 private:
  typename Policy::pop_lock head_;  // Every take from the tree is a section of this lock.
  alignas(false_sharing_range) atomic<uint64_t> arrivals_;
};

}  // namespace grain::detail::queue
