/* The host contract from the caller's side, on the Linux host. */
#include <grain/lib/host.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "expect.h"

static int hooks_run;
static void count_hook(void) { ++hooks_run; }

static void* new_thread(void* other_word) {
  EXPECT(grain_host_thread() != other_word && *grain_host_thread() == NULL);
  EXPECT(grain_host_at_thread_exit(count_hook));
  return NULL;
}

static void use_pages(int node) {
  const size_t size = 16 * (size_t)GRAIN_HOST_PAGE;
  char* pages = grain_host_map(size, size, node);
  EXPECT(pages != NULL && (uintptr_t)pages % size == 0);
  const enum grain_host_advice advice = GRAIN_HOST_DISCARD;
  grain_host_advise(pages, size, advice);
  memset(pages, 1, size);
  grain_host_advise(pages, size, GRAIN_HOST_HUGE);
  EXPECT(pages[size - 1] == 1);
  grain_host_unmap(pages, size);
}

static void pass(int signal_number) { _exit(signal_number == SIGABRT ? 0 : 1); }

int main(void) {
  use_pages(0);
  use_pages(GRAIN_HOST_ANY_NODE);
  use_pages(GRAIN_HOST_INTERLEAVE);
  const struct grain_host_place here = grain_host_here(), extent = grain_host_extent();
  EXPECT(here.cpu < extent.cpu && here.node < extent.node);

  pthread_t thread;
  EXPECT(pthread_create(&thread, NULL, new_thread, grain_host_thread()) == 0);
  EXPECT(pthread_join(thread, NULL) == 0 && hooks_run == 1);
  const ptrdiff_t offset = grain_host_thread_offset();
  EXPECT(offset == 0 || (char*)__builtin_thread_pointer() + offset == (char*)grain_host_thread());

  /* Neither wait may last: the first finds another value, and the second has a limit. */
  const uint32_t word = 1;
  grain_host_wait(&word, 0, 0);
  grain_host_wait(&word, 1, 1000);
  grain_host_wake(&word);
  grain_host_yield();
  const bool has_barrier = grain_host_barrier();
  EXPECT(grain_host_barrier() == has_barrier);

  /* Only the panic's abort ends this program well. */
  signal(SIGABRT, pass);
  grain_host_panic("this panic is expected");
}
