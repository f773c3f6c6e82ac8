/* The host contract: all that grain's core asks of the system under it.
 *
 * lib/linux/ implements it for Linux programs. A kernel or a runtime writes its own. Any thread
 * may call any function at any time, and none may call back into grain unless it says so.
 */
#pragma once

#include <stdbool.h> /* NOLINT(modernize-deprecated-headers): this header is also C. */
#include <stddef.h>  /* NOLINT(modernize-deprecated-headers) */
#include <stdint.h>  /* NOLINT(modernize-deprecated-headers) */

#ifdef __cplusplus
#define GRAIN_NOEXCEPT noexcept
extern "C" {
#else
#define GRAIN_NOEXCEPT
#endif

/* Reports misuse or a broken invariant, and does not return. */
__attribute__((noreturn)) void grain_host_panic(const char* message) GRAIN_NOEXCEPT;

/* Memory. Sizes and alignments are multiples of GRAIN_HOST_PAGE. */

enum { GRAIN_HOST_PAGE = 4096 };
enum { GRAIN_HOST_ANY_NODE = -1, GRAIN_HOST_INTERLEAVE = -2 };

/* Returns `size` bytes of any content, or NULL. `align` is a power of two. `node` is a node
 * number or one of the two values above; a host that cannot place pages ignores it. */
void* grain_host_map(size_t size, size_t align, int node) GRAIN_NOEXCEPT;

/* Takes back the whole of one grain_host_map result. */
void grain_host_unmap(void* pages, size_t size) GRAIN_NOEXCEPT;

enum grain_host_advice {
  GRAIN_HOST_HUGE,   /* Back these pages with huge pages. */
  GRAIN_HOST_DISCARD /* Their content is dead. They stay mapped, and may be used again. */
};

/* A hint about mapped pages. A host may ignore it. */
void grain_host_advise(void* pages, size_t size, enum grain_host_advice advice) GRAIN_NOEXCEPT;

/* Topology. The host numbers CPUs and nodes densely from 0, whatever the hardware calls them. */

struct grain_host_place {
  unsigned cpu;
  unsigned node;
};

/* How many CPUs and nodes there are: at least one of each, and the same at every call. */
struct grain_host_place grain_host_extent(void) GRAIN_NOEXCEPT;

/* Where the caller ran a moment ago; each number is below its extent. */
struct grain_host_place grain_host_here(void) GRAIN_NOEXCEPT;

/* Optional. The node of a CPU, the same at every call. grain puts what it keeps for that CPU
 * there. Without it, grain takes the nodes for equal runs of CPUs. */
unsigned grain_host_node_of(unsigned cpu) GRAIN_NOEXCEPT;

/* Threads. */

/* The calling thread's own word, NULL at first. grain keeps the thread's record there. */
void** grain_host_thread(void) GRAIN_NOEXCEPT;

/* Optional. If every thread's word lies at one distance from its thread pointer (the base of FS on
 * x86-64, TPIDR_EL0 on AArch64), returning that distance saves each operation a call. The core has
 * a weak definition that returns 0, which means that it does not. */
ptrdiff_t grain_host_thread_offset(void) GRAIN_NOEXCEPT;

/* Arranges for `hook`, which calls into grain, to run on the calling thread as it ends. Called
 * once per thread, always with the same hook. A host whose threads never end just returns true.
 * After false, grain serves the thread without a record, more slowly. */
bool grain_host_at_thread_exit(void (*hook)(void)) GRAIN_NOEXCEPT;

/* Lets another thread run. */
void grain_host_yield(void) GRAIN_NOEXCEPT;

/* Sleeps while *word == expected, until woken or for at most `timeout_ns`; 0 sets no limit. It
 * may return early, so a host that cannot sleep just yields. */
void grain_host_wait(const uint32_t* word, uint32_t expected, uint64_t timeout_ns) GRAIN_NOEXCEPT;

/* Wakes the threads that sleep on `word`. The word's memory may have been freed already. */
void grain_host_wake(const uint32_t* word) GRAIN_NOEXCEPT;

/* Makes every running thread pass a full memory fence before it returns true. A host that cannot
 * do so always returns false, and each read section then pays for a fence of its own. Only
 * the Linux host may go from true to false while several threads use grain. */
bool grain_host_barrier(void) GRAIN_NOEXCEPT;

#ifdef __cplusplus
}
#endif
