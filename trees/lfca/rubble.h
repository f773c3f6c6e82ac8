// Garbage whose grace period is over, but which is too large for one update to free: a generation
// that clear() cut off, or the nodes that were kept for a clone or a resting call. Each update
// frees a little.
#pragma once

#include <grain/sync/tatas_lock.h>
#include <grain/trees/lfca/nodes.h>

namespace grain::detail::lfca {

class rubble {
 public:
  struct chains {
    node_header* subtrees = nullptr;  // Each goes with all that it leads to.
    node_header* unparked = nullptr;  // From reservations::vacate().
    node_header* awaited = nullptr;   // Generations that a resting call may be in.
  };

  // A hint.
  [[nodiscard]] GRAIN_INLINE bool any() const noexcept { return any_.load(relaxed); }

  // Calls use(chains&), unless another call is using them. Returns whether it did.
  template <class Use>
  bool try_use(Use use) noexcept {
    if (!lock_.try_lock()) return false;
    use(held_);
    any_.store(held_.subtrees != nullptr || held_.unparked != nullptr, relaxed);
    lock_.unlock();
    return true;
  }

  // For the tree's move constructor.
  void take_over(rubble& other) noexcept {
    held_ = std::exchange(other.held_, {});
    any_.store(other.any_.exchange(false, relaxed), relaxed);
  }

 private:
  chains held_;
  atomic<bool> any_;
  tatas_lock lock_;
};

// Takes up to `most` nodes off the front of a chain, and returns them as another.
inline node_header* take_front(node_header*& chain, size_t most) noexcept {
  node_header* front = nullptr;
  for (; chain != nullptr && most != 0; --most) {
    node_header* node = std::exchange(chain, chain->next);
    node->next = std::exchange(front, node);
  }
  return front;
}

}  // namespace grain::detail::lfca
