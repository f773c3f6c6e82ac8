// The Linux host in a process that holds several copies of it. lib/linux/copies.cc has the design.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/linux/lanes.h>
#include <grain/lib/linux/topology.h>
#include <grain/lib/process.h>

#include <link.h>
#include <pthread.h>

// Hidden, so that these always mean the caller's own copy.
#pragma GCC visibility push(hidden)

namespace grain::detail::linux_host {

// The program or a shared object, as the loader mapped it.
struct loaded_object {
  uintptr_t base = 0;
  const ElfW(Phdr) * segments = nullptr;
  size_t segment_count = 0;
};

// What a copy's host offers the others.
struct host_copy {
  void** (*thread_word)() noexcept;
  bool (*at_thread_exit)(void (*hook)()) noexcept;
  const topology& (*machine)() noexcept;
  lanes* chunk_lanes;
  atomic<process_part*> parts[process_part::count];

  // These two are under the first copy's `keeping`.
  bool started = false;     // The loader has begun this object's constructors.
  bool pin_wanted = false;  // It is to keep itself loaded as it starts.

  // Only the first copy's are used. Objects that do not fit in `kept` are looked up each time.
  pthread_mutex_t keeping = PTHREAD_MUTEX_INITIALIZER;
  atomic<uint32_t> choices{};  // See lib/linux/choices.cc.
  atomic<size_t> kept_count{};
  loaded_object kept[32]{};
};

// The one that all copies use.
host_copy& first_copy() noexcept;

// Whether that one is in the program itself, not in a shared object.
bool first_copy_is_in_program() noexcept;

// The first copy's `keeping`, for which fork() waits.
void lock_keeping() noexcept;
void unlock_keeping() noexcept;

void** own_thread_word() noexcept;
bool own_at_thread_exit(void (*hook)()) noexcept;
const topology& own_machine() noexcept;

void register_for_barrier() noexcept;

}  // namespace grain::detail::linux_host

#pragma GCC visibility pop
