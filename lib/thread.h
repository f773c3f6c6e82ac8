// The record that grain keeps for each thread, made on first use.
//
// Records are never freed: one whose thread has ended goes to the next new thread. So the registry
// is a list that only grows, to the most threads alive at once, and can be walked without a lock.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/host.h>

namespace grain::detail {

struct thread_record {
  // Written by the owner alone.
  atomic<uint64_t> qsbr_state;      // See sync/qsbr.h. Zero between threads.
  bool must_fence = true;           // The host has no barrier to pair a light fence with.
  const void* callbacks = nullptr;  // Debug builds: the innermost map callback now running.
  void (*at_exit)(thread_record&) noexcept = nullptr;  // Empties `allocator_cache`.

  alignas(false_sharing_range) atomic<bool> taken;
  thread_record* next = nullptr;  // Fixed once the record is in the registry.

  // The slab allocator's, which builds its cache here. All zeros at first.
  alignas(false_sharing_range) unsigned char allocator_cache[3072] = {};
};

// In the host's thread word: this thread has ended, or its end cannot be noticed.
inline constexpr uintptr_t no_record = 1;

thread_record* attach_thread() noexcept;

// The caller's record. Null if there is no memory for one, or in a destructor that runs after the
// thread gave its record back: every user has a slower way to do without.
GRAIN_INLINE thread_record* this_thread() noexcept {
  void* word = *grain_host_thread();
  if (reinterpret_cast<uintptr_t>(word) > no_record) [[likely]] {
    return static_cast<thread_record*>(word);
  }
  return attach_thread();
}

// The head of the registry.
thread_record* first_thread() noexcept;

// The cheap and the costly half of a full fence between two threads.
GRAIN_INLINE void light_fence(const thread_record& self) noexcept {
  if (self.must_fence) [[unlikely]] {
    atomic_fence(seq_cst);  // Pairs with the fence in heavy_fence().
  } else {
    atomic_backend::light_fence();  // Pairs with the host barrier in heavy_fence().
  }
}
void heavy_fence() noexcept;

// All that this file keeps for the process. A checker resets it between runs.
struct thread_registry {
  enum barrier_support : uint8_t { unknown, present, missing };

  atomic<thread_record*> head;
  atomic<barrier_support> barrier;
};
extern thread_registry all_threads;

}  // namespace grain::detail
