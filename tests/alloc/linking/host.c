/* The whole Linux host, linked with no C++ runtime. */
#include <grain/lib/host.h>

static void on_exit_do_nothing(void) {}

int main(void) {
  void* page = grain_host_map(GRAIN_HOST_PAGE, GRAIN_HOST_PAGE, (int)grain_host_here().node);
  return page != NULL && grain_host_at_thread_exit(on_exit_do_nothing) ? 0 : 1;
}
