// oneTBB's queue, and the standard one under a mutex and under a spin lock.
#include <grain/sync/tatas_lock.h>

#include <oneapi/tbb/concurrent_priority_queue.h>

#include <mutex>
#include <queue>

#include "bench/queue/enter.h"

namespace grain::bench {
namespace {

struct item {
  bool operator<(const item& other) const { return priority > other.priority; }

  uint64_t priority;
  uint32_t value;
};

class alignas(128) tbb_queue {
 public:
  void push(uint64_t priority, uint32_t value) { queue_.push({priority, value}); }

  bool pop(uint64_t& priority, uint32_t& value) {
    item least{};
    if (!queue_.try_pop(least)) return false;
    priority = least.priority;
    value = least.value;
    return true;
  }

  [[nodiscard]] bool empty() const { return queue_.empty(); }
  [[nodiscard]] size_t size() const { return queue_.size(); }

 private:
  tbb::concurrent_priority_queue<item> queue_;
};

template <class Lock>
class alignas(128) locked_queue {
 public:
  void push(uint64_t priority, uint32_t value) {
    const std::lock_guard guard(lock_);
    queue_.push({priority, value});
  }

  bool pop(uint64_t& priority, uint32_t& value) {
    const std::lock_guard guard(lock_);
    if (queue_.empty()) return false;
    priority = queue_.top().priority;
    value = queue_.top().value;
    queue_.pop();
    return true;
  }

  bool empty() { return size() == 0; }
  size_t size() {
    const std::lock_guard guard(lock_);
    return queue_.size();
  }

 private:
  Lock lock_;
  std::priority_queue<item> queue_;
};

}  // namespace

std::vector<queue_contestant> peer_queues() {
  return {
      enter<tbb_queue>("tbb", true),
      enter<locked_queue<std::mutex>>("std_mutex", true),
      enter<locked_queue<tatas_lock>>("std_spin", true),
  };
}

}  // namespace grain::bench
