// ca_queue, with each choice of relaxations, and with the hierarchical lock.
#include <grain/sync/hqd_lock.h>
#include <grain/trees/ca_queue.h>

#include <new>

#include "bench/queue/enter.h"

namespace grain::bench {
namespace {

template <bool Pop, bool Push, class Lock = ca_queue_policy::pop_lock>
class adapter {
 public:
  void push(uint64_t priority, uint32_t value) {
    if (queue_.push(priority, value) != status::ok) throw std::bad_alloc();
  }

  bool pop(uint64_t& priority, uint32_t& value) {
    const auto popped = queue_.pop();
    if (!popped) return false;
    priority = popped->key;
    value = popped->value;
    return true;
  }

  [[nodiscard]] bool empty() const { return queue_.empty(); }
  [[nodiscard]] size_t size() const {
    if (!queue_.check()) throw error("ca_queue fails its own check");
    return queue_.size();
  }

 private:
  struct policy : ca_queue_policy {
    static constexpr bool relaxes_pop = Pop;
    static constexpr bool relaxes_push = Push;
    using pop_lock = Lock;
  };

  ca_queue<uint64_t, uint32_t, less, slab_allocator, policy> queue_;
};

}  // namespace

std::vector<queue_contestant> grain_queues() {
  return {
      enter<adapter<true, true>>("ca_queue", false),
      enter<adapter<true, false>>("ca_queue_pop", false),
      enter<adapter<false, true>>("ca_queue_push", false),
      enter<adapter<false, false>>("ca_queue_strict", false),
      enter<adapter<true, true, hqd_lock>>("ca_queue_hqd", false),
  };
}

}  // namespace grain::bench
