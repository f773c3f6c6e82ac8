// The queue delegation lock: its holder runs the sections that other threads leave in its queue.
//
// sync/delegation.h has the interface, and sync/delegation_queue.h the algorithm.
#pragma once

#include <grain/sync/delegation_queue.h>

namespace grain {

namespace detail {

template <unsigned Capacity>
class qd_engine {
 public:
  void detach(auto& section) noexcept { queue_.detach(nothing, section); }
  void await(auto& section) noexcept { queue_.await(nothing, section); }
  [[nodiscard]] bool is_locked() const noexcept { return queue_.is_locked(); }

 private:
  struct no_lock {
    static void lock() noexcept {}
    static void unlock() noexcept {}
  };
  static constexpr no_lock nothing{};

  delegation_queue<Capacity> queue_;
};

}  // namespace detail

// Takes 64 bytes for each cell of the queue, and 128 more at most.
template <unsigned Capacity>
class basic_qd_lock : public detail::delegator<detail::qd_engine<Capacity>> {
 public:
  // The most sections of other threads that one call runs.
  static constexpr unsigned max_help = Capacity;
};

using qd_lock = basic_qd_lock<63>;

}  // namespace grain
