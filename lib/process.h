// State that a process must have only once, however many copies of grain it holds.
//
// A program and each of its shared objects may link a copy, and their symbols may or may not be
// merged. So code never names such state: it asks its copy's `process_part`. At first use the part
// offers itself to the host, which answers with the first that any copy offered, and keeps that
// one's shared object loaded. A pointer to code that is stored in the state must be the owner's
// too.
//
// What every copy would work out alike, such as the vector level, need not be a part.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/host.h>

namespace grain::detail {

struct process_part {
  enum name : uint8_t { threads, workers, slab, sanitizer, count };
  using hook = void (*)() noexcept;

  // The state that is in use: `own`, or another copy's.
  template <class State>
  [[nodiscard]] GRAIN_INLINE State& get() noexcept {
#ifdef GRAIN_ATOMIC_BACKEND
    return *static_cast<State*>(own);  // A checker runs one copy.
#else
    void* state = in_use.load(acquire);  // Pairs with the release in join().
    return *static_cast<State*>(state != nullptr ? state : join());
#endif
  }

  GRAIN_COLD void* join() noexcept;

  name which;
  void* own;

  // For a host with fork(), which runs those of the part in use. Each may be null.
  hook before_fork = nullptr;
  hook in_parent = nullptr;
  hook in_child = nullptr;

  atomic<void*> in_use{};
};

// Each is defined beside its state.
extern process_part thread_part;
extern process_part worker_part;
extern process_part slab_part;
extern process_part sanitizer_part;

// Keeps the shared object that holds `address` loaded for good. It may take the loader's lock.
void keep_loaded(const void* address) noexcept;

// Follows GRAIN_HOST_HUGE for pages that are in use already, which Linux would take minutes to
// reach. It is too slow to be worth calling for untouched ones.
void collapse_pages(void* pages, size_t size) noexcept;

// For a system that gives huge pages unasked.
void forbid_huge_pages(void* pages, size_t size) noexcept;

// The Linux host has these. They are not in the host contract: any other host has one copy.
extern "C" process_part* grain_host_share(process_part* offer) noexcept;
extern "C" void grain_host_keep_loaded(const void* address) noexcept;
extern "C" void grain_host_collapse(void* pages, size_t size) noexcept;
extern "C" void grain_host_forbid_huge(void* pages, size_t size) noexcept;

}  // namespace grain::detail
