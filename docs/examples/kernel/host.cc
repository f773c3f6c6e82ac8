// The porting guide: all that grain needs from a kernel, but for the four functions in memory.cc.
// Copy this file, and replace each body with your kernel's own. <grain/lib/host.h> is the contract.
#include <grain/lib/host.h>
#include <grain/sync/tatas_lock.h>

#include <utility>

#include "machine.h"

// 1. Panics. grain calls this only for misuse or a broken invariant, never for lack of memory.

void grain_host_panic(const char* message) noexcept {
  const kernel::interrupts_off quiet;
  kernel::print_line("panic: ", message);
  kernel::power_off(kernel::outcome::panicked);
}

// 2. Pages. If every map has a slab_heap over a region, grain asks only for one page for each
// thread, and keeps it. The default slab_allocator also asks for blocks of some MiB, aligned to
// their size. Returning null is always safe. These calls must not allocate through grain.

namespace {

constexpr size_t page_count = (size_t{32} << 20) / GRAIN_HOST_PAGE;
alignas(GRAIN_HOST_PAGE) char pool[page_count][GRAIN_HOST_PAGE];
bool is_taken[page_count];
constinit grain::tatas_lock page_lock;  // Held with interrupts off, since a handler may want it.

}  // namespace

void* grain_host_map(size_t size, size_t align, int /*node*/) noexcept {
  const size_t count = size / GRAIN_HOST_PAGE;
  const kernel::interrupts_off quiet;
  page_lock.lock();
  void* found = nullptr;
  for (size_t page = 0, run = 0; page < page_count && found == nullptr; ++page) {
    const bool fits = run != 0 || reinterpret_cast<uintptr_t>(pool[page]) % align == 0;
    run = fits && !is_taken[page] ? run + 1 : 0;
    if (run == count) {
      found = pool[page + 1 - count];
      __builtin_memset(&is_taken[page + 1 - count], 1, count);
    }
  }
  page_lock.unlock();
  return found;
}

void grain_host_unmap(void* pages, size_t size) noexcept {
  const auto first = static_cast<decltype(&pool[0])>(pages) - pool;
  const kernel::interrupts_off quiet;
  page_lock.lock();
  __builtin_memset(&is_taken[first], 0, size / GRAIN_HOST_PAGE);
  page_lock.unlock();
}

// Only a hint, for a host that pages on demand.
void grain_host_advise(void*, size_t, grain_host_advice) noexcept {}

// 3. Topology. Count every CPU that may ever come online. The answer of grain_host_here only
// spreads the load, so a thread may move right after it, and preemption can stay on.

grain_host_place grain_host_extent() noexcept { return {.cpu = kernel::cpu_count, .node = 1}; }

grain_host_place grain_host_here() noexcept {
  return {.cpu = kernel::this_cpu().number, .node = 0};
}

// With several nodes, also define grain_host_node_of(), unless each node is an equal run of CPUs.

// 4. Threads. Each needs a word that starts as null. Here a CPU has one thread, so the word is the
// CPU's. With a scheduler, put it in the task.

void** grain_host_thread() noexcept { return &kernel::this_cpu().grain_word; }

// Optional: it lets grain load the word through FS. Leave it out if FS is not yours in the kernel.
ptrdiff_t grain_host_thread_offset() noexcept { return offsetof(kernel::cpu, grain_word); }

// These threads never end. If yours do, keep `hook` in the task, and call it there at the end.
bool grain_host_at_thread_exit(void (* /*hook*/)()) noexcept { return true; }

// An interrupt handler that calls grain needs a word of its own, since the thread under it may be
// half-way through changing what its word leads to. So does each further level of nesting.
void kernel::run_as_handler(void (*handler)()) {
  cpu& here = this_cpu();
  std::swap(here.grain_word, here.other_grain_word);
  handler();
  std::swap(here.grain_word, here.other_grain_word);
}

// 5. Waiting. A waiter spins, then yields, then naps. If a lock's holder can be preempted, these
// must let it run. They are also called from handlers and with interrupts off, if grain is, and
// must not sleep then. A wait may end early, so it need not watch the word, nor a wake do anything.

void grain_host_yield() noexcept { __builtin_ia32_pause(); }

void grain_host_wait(const uint32_t*, uint32_t, uint64_t) noexcept { kernel::nap(); }

void grain_host_wake(const uint32_t*) noexcept {}

// 6. The barrier. With false, each operation runs one fence. To save that, interrupt every other
// CPU, wait until each has answered, and return true. But then no thread may call grain with
// that interrupt masked: it could be waiting for a lock whose holder waits here for its answer.

bool grain_host_barrier() noexcept { return false; }
