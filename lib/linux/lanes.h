// Address space in which the chunks of one placement lie side by side.
//
// The kernel merges neighbouring mappings only if their memory policies agree, and allows a process
// about 65,000. So a chunk that is to have a policy comes from a lane: an inaccessible reservation
// of 64 slots, which serves one placement and goes back to the kernel once all are free.
//
// Nothing here takes a lock, so a fork() can at worst cost the child some address space. Clearing a
// bit of `free` claims that slot, and the lane then stays where it is until the slot is given back.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>

namespace grain::detail::linux_host {

class lanes {
 public:
  static constexpr size_t slot_size = size_t{2} << 20;
  static constexpr size_t lane_size = 64 * slot_size;

  // A readable and writable slot, aligned to its size, or null. `placement` is below `slot_size`.
  void* take(unsigned placement) noexcept;

  // False if the pages are not a slot.
  bool give(void* pages) noexcept;

 private:
  struct lane {
    atomic<uintptr_t> label;  // Its address plus its placement. Zero if the entry is unused.
    atomic<uint64_t> free;    // A bit for each slot. Zero if the entry is unused.
  };

  static constexpr size_t most_lanes = sizeof(void*) == 4 ? 32 : 32768;

  char* claim_slot(unsigned placement) noexcept;
  char* open_lane(unsigned placement) noexcept;

  atomic<size_t> reach_;  // No entry from here on was ever used.
  lane all_[most_lanes];
};

// This copy's. All use the first copy's, since any may unmap what another has mapped.
extern __attribute__((visibility("hidden"))) lanes own_lanes;

}  // namespace grain::detail::linux_host
