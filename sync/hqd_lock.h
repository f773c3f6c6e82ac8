// The hierarchical queue delegation lock: one queue for each NUMA node, under a global lock.
//
// Sections are delegated only within a node, and the global lock goes round the nodes in order. A
// queue is open only while its holder has the global lock. So a section that has been queued runs
// before any that is submitted later on any node, and a thread may migrate at any moment.
#pragma once

#include <grain/lib/host.h>
#include <grain/sync/delegation_queue.h>
#include <grain/sync/mcs_lock.h>

namespace grain {

namespace detail {

template <unsigned Capacity, unsigned Queues>
class hqd_engine {
  static_assert(Queues > 0, "an hqd_lock needs at least one queue");

 public:
  void detach(auto& section) noexcept { local().detach(global_, section); }
  void await(auto& section) noexcept { local().await(global_, section); }
  [[nodiscard]] bool is_locked() const noexcept { return global_.is_locked(); }

 private:
  delegation_queue<Capacity>& local() noexcept { return queues_[grain_host_here().node % Queues]; }

  mcs_lock global_;
  delegation_queue<Capacity> queues_[Queues];
};

}  // namespace detail

// Node n uses queue n % Queues.
template <unsigned Capacity, unsigned Queues = 8>
class basic_hqd_lock : public detail::delegator<detail::hqd_engine<Capacity, Queues>> {
 public:
  // The most sections of other threads that one call runs.
  static constexpr unsigned max_help = Capacity;
};

using hqd_lock = basic_hqd_lock<63>;

}  // namespace grain
