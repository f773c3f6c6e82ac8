// The Linux host: fork(). The child has only the thread that forked, so no other may be holding a
// lock of the process heap at that moment, or seem to stay in a read section afterwards.
#include <grain/lib/linux/fork.h>
#include <grain/lib/thread.h>

#include <pthread.h>

// Weak, so that the host pulls no part of the core into a program and links in any order. Each is
// null where the program does not use that part.
extern "C" __attribute__((weak)) void grain_slab_before_fork() noexcept;
extern "C" __attribute__((weak)) void grain_slab_after_fork() noexcept;
namespace grain::detail {
__attribute__((weak)) thread_record* first_thread() noexcept;
}

namespace grain::detail::linux_host {
namespace {

// The lost threads' records stay taken, since their caches may be half-way through a change.
void in_child() noexcept {
  if (grain_slab_after_fork != nullptr) grain_slab_after_fork();
  if (first_thread == nullptr) return;
  for (thread_record* thread = first_thread(); thread != nullptr; thread = thread->next) {
    if (thread != *grain_host_thread()) thread->qsbr_state.store(0, relaxed);
  }
}

}  // namespace

void register_fork_handlers() noexcept {
  pthread_atfork(grain_slab_before_fork, grain_slab_after_fork, in_child);
}

}  // namespace grain::detail::linux_host
