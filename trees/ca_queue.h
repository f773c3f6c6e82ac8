// ca_queue: a concurrent priority queue that gives up exact order only while it is contended.
//
// The items are in a CA tree. Uncontended, pop() returns the least, and push() and pop() are
// linearizable. Under contention a pop takes a batch for its CPU, and pushes gather in that CPU's
// buffer; pop() then returns an item that at most rank_bound() others precede. Both relaxations end
// when the contention does, and the policy can rule out either.
//
// Any thread may make any call at any time, with no set-up. Priorities may repeat, and equal ones
// come out in no promised order. Items may be copied, compared and destroyed on any thread that
// uses the queue; an exception from that ends the program. The last copy of a priority or a value
// is destroyed under no lock, so its destructor may use the queue.
#pragma once

#include <grain/alloc/slab_allocator.h>
#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/ca_queue_policy.h>
#include <grain/trees/common/requirements.h>
#include <grain/trees/compare.h>
#include <grain/trees/entry.h>
#include <grain/trees/queue/engine.h>
#include <grain/trees/queue_stats.h>

namespace grain {

template <class Priority, class Value, class Compare = less, class Alloc = slab_allocator,
          class Policy = ca_queue_policy>
class ca_queue {
  static_assert(detail::check_ordered_map_types<Priority, Value, Compare, Alloc>());
  using engine = detail::queue::engine<Priority, Value, Compare, Alloc, Policy>;

 public:
  using priority_type = Priority;
  using value_type = Value;
  using priority_compare = Compare;
  using allocator_type = Alloc;
  using entry = grain::entry<Priority, Value>;  // Its key is the priority.

  // A new queue allocates nothing.
  constexpr ca_queue() noexcept : engine_(Compare(), Alloc()) {}
  constexpr explicit ca_queue(const Alloc& alloc) noexcept : engine_(Compare(), alloc) {}
  constexpr explicit ca_queue(const Compare& compare, const Alloc& alloc = Alloc()) noexcept
      : engine_(compare, alloc) {}

  ca_queue(const ca_queue&) = delete;
  ca_queue& operator=(const ca_queue&) = delete;

  // Destroys every item and returns every byte, on any thread. No call may be under way.
  ~ca_queue() = default;

  // ok, or no_memory, which leaves the same items in the queue.
  status push(const Priority& priority, const Value& value) noexcept {
    return engine_.push(priority, value);
  }

  // Removes the first item in the order of Compare or, under contention, one near it. It never
  // fails, and returns nothing only if the whole queue was empty at some moment of the call.
  optional<entry> pop() noexcept { return engine_.pop(); }

  // Ends both relaxations now, so that order is exact until there is contention again. ok, or
  // no_memory if some items had to stay in their buffers.
  status flush() noexcept { return engine_.flush(); }

  // These two are exact when no push or pop is under way, and take no lock.
  [[nodiscard]] size_t size() const noexcept { return engine_.size(); }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }

  // The most items that can precede a popped one and be in the queue throughout the pop.
  [[nodiscard]] static size_t rank_bound() noexcept { return engine::rank_bound(); }

  // These two stop all other calls while they look.
  [[nodiscard]] queue_stats stats() const noexcept { return engine_.stats(); }
  [[nodiscard]] bool check() const noexcept { return engine_.check(); }

 private:
  mutable engine engine_;
};

}  // namespace grain
