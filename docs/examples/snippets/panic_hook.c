/* A hook that sees a panic's message, in a program linked with -Wl,--wrap=grain_host_panic. */
#include <grain/trees/table.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static int crash_log;

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names. */
_Noreturn void __real_grain_host_panic(const char* message);

_Noreturn void __wrap_grain_host_panic(const char* message) {
  (void)!write(crash_log, message, strlen(message));
  __real_grain_host_panic(message); /* Prints the message, and aborts. */
}
/* NOLINTEND(bugprone-reserved-identifier) */

static void destroy_a_table_too_soon(void) {
  grain_table* table;
  grain_table_cursor* cursor;
  if (grain_table_create(NULL, &table) != GRAIN_OK) return;
  if (grain_table_cursor_create(table, &cursor) != GRAIN_OK) return;
  grain_table_destroy(table);
}

int main(void) {
  int ends[2];
  if (pipe(ends) != 0) return 1;
  crash_log = ends[1];
  const pid_t child = fork();
  if (child == 0) {
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    destroy_a_table_too_soon();
    _exit(0);
  }
  close(crash_log);

  int end;
  char logged[128] = {0};
  if (waitpid(child, &end, 0) != child || read(ends[0], logged, sizeof logged - 1) < 0) return 1;
  const bool aborted = WIFSIGNALED(end) && WTERMSIG(end) == SIGABRT;
  return aborted && strstr(logged, "a cursor or a snapshot of the table is left") != NULL ? 0 : 1;
}
