// ca_queue and its policies.
#include <grain/trees/ca_queue.h>
#include <grain/trees/ca_queue_policy.h>
#include <grain/trees/queue_stats.h>

#include "collections.h"

namespace released {

using relaxed_policy = grain::ca_queue_policy;
static_assert(relaxed_policy::relaxes_pop && relaxed_policy::relaxes_push);
static_assert(!grain::strict_queue_policy::relaxes_pop);
static_assert(!grain::strict_queue_policy::relaxes_push);

struct own_policy : grain::strict_queue_policy {
  static constexpr size_t max_batch = relaxed_policy::max_batch / 2;
  static constexpr size_t max_buffer = relaxed_policy::max_buffer / 2;
  static constexpr size_t patrol_period = 2 * relaxed_policy::patrol_period;
  static constexpr int pop_contended = relaxed_policy::pop_contended + 1;
  static constexpr int pop_uncontended = relaxed_policy::pop_uncontended - 1;
  static constexpr int pop_limit = relaxed_policy::pop_limit + 1;
  static constexpr int push_contended = relaxed_policy::push_contended + 1;
  static constexpr int push_uncontended = relaxed_policy::push_uncontended - 1;
  static constexpr int push_limit = relaxed_policy::push_limit + 1;

  using given = strict_queue_policy::tree;
  struct tree : given {
    using lock = given::lock;
    using container = given::container;
    static constexpr bool adapts = given::adapts;
    static constexpr bool lock_free_state = given::lock_free_state;
    static constexpr int contended = given::contended + 1;
    static constexpr int uncontended = given::uncontended - 1;
    static constexpr int multi_base = given::multi_base - 1;
    static constexpr int split_above = given::split_above + 1;
    static constexpr int join_below = given::join_below - 1;
    static constexpr unsigned settle = 2 * given::settle;
    static constexpr unsigned sweep_period = 2 * given::sweep_period;
    static constexpr unsigned idle_sweeps = given::idle_sweeps + 1;
    static constexpr size_t reclaim_batch = given::reclaim_batch + 1;
    static constexpr size_t route_capacity = given::route_capacity;
  };
};

template <class Queue>
void use_queue() {
  static_assert(std::same_as<typename Queue::priority_type, int>);
  static_assert(std::same_as<typename Queue::value_type, long>);
  static_assert(std::same_as<typename Queue::priority_compare, grain::less>);
  static_assert(std::same_as<typename Queue::allocator_type, grain::slab_allocator>);
  static_assert(std::same_as<typename Queue::entry, item>);
  EXPECT(Queue(grain::slab_allocator{}).empty() && Queue(grain::less{}).empty());
  EXPECT(Queue(grain::less{}, grain::slab_allocator{}).empty());

  Queue queue;
  for (const int priority : {3, 1, 3}) EXPECT(queue.push(priority, 10L * priority) == status::ok);
  EXPECT(queue.flush() == status::ok && queue.size() == 3 && !queue.empty() && queue.check());
  const grain::queue_stats stats = queue.stats();
  EXPECT(stats.tree.base_nodes == 1 && stats.batching + stats.buffering + stats.held_items == 0);
  for (const int priority : {1, 3, 3}) EXPECT(is(queue.pop(), priority));
  EXPECT(!queue.pop());
}

}  // namespace released

int main() {
  using relaxed = grain::ca_queue<int, long>;
  using strict =
      grain::ca_queue<int, long, grain::less, grain::slab_allocator, released::own_policy>;
  released::use_queue<relaxed>();
  released::use_queue<strict>();
  EXPECT(strict::rank_bound() < relaxed::rank_bound());
}
