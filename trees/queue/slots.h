// A queue's slots, one for each CPU, made on first use.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/sync/per_cpu.h>
#include <grain/sync/tatas_lock.h>
#include <grain/trees/queue/buffers.h>
#include <grain/trees/queue/relaxation.h>

namespace grain::detail::queue {

// It is written under `lock`.
template <class Item, class Policy>
struct cpu_slot {
  static constexpr size_t max_batch = Policy::relaxes_pop ? Policy::max_batch : 0;
  static constexpr size_t max_buffer = Policy::relaxes_push ? Policy::max_buffer : 0;
  static constexpr size_t max_held = max_batch + max_buffer;
  using buffers_type =
      buffers<Item, max_batch == 0 ? 1 : max_batch, max_buffer == 0 ? 1 : max_buffer>;

  // Whether the push buffer must be spilled before it takes another item.
  [[nodiscard]] GRAIN_INLINE bool is_due() const noexcept {
    const size_t level = buffering.level();
    return held->unspilled >= level || held->pushed.size() >= level;
  }

  [[nodiscard]] bool has_items() const noexcept {
    return max_held != 0 && held != nullptr && held->size() != 0;
  }

  tatas_lock lock;
  buffers_type* held = nullptr;  // Not null while either relaxation is on.
  atomic<uint64_t> pushes;       // Those that succeeded, as with `pops`.
  atomic<uint64_t> pops;
  relaxation<max_batch, Policy::pop_contended, Policy::pop_uncontended, Policy::pop_limit> batching;
  relaxation<max_buffer, Policy::push_contended, Policy::push_uncontended, Policy::push_limit>
      buffering;
  size_t announced = 0;  // Counted as arrivals, and not yet added to the tree.
  size_t calls = 0;      // Since this slot's last review_all().
  uint64_t others_at_review = 0;
  uint64_t pushes_at_review = 0;
  uint64_t pops_at_review = 0;
};

// Holds every slot, and so stops all other calls.
template <class Slot>
struct all_slots_locked {
  explicit all_slots_locked(typename per_cpu<Slot>::cells all) noexcept : slots(all) {
    for (Slot& each : slots) each.lock.lock();
  }
  ~all_slots_locked() {
    for (Slot& each : slots) each.lock.unlock();
  }

  const typename per_cpu<Slot>::cells slots;
};

}  // namespace grain::detail::queue
