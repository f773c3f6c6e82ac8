/* The core on a host that defines the released contract and nothing more. It has one thread. */
#include <grain/lib/host.h>
#include <grain/trees/table.h>

#include "expect.h"

static size_t maps;
static void* thread_word;

void grain_host_panic(const char* message) {
  fputs(message, stderr);
  abort();
}

void* grain_host_map(size_t size, size_t align, int node) {
  EXPECT(size % GRAIN_HOST_PAGE == 0 && node >= GRAIN_HOST_INTERLEAVE && node <= 0);
  ++maps;
  return aligned_alloc(align, (size + align - 1) & ~(align - 1));
}

void grain_host_unmap(void* pages, size_t size) {
  EXPECT(size % GRAIN_HOST_PAGE == 0);
  free(pages);
}

void grain_host_advise(void* pages, size_t size, enum grain_host_advice advice) {
  (void)pages, (void)size, (void)advice;
}

struct grain_host_place grain_host_extent(void) {
  return (struct grain_host_place){.cpu = 1, .node = 1};
}

struct grain_host_place grain_host_here(void) {
  return (struct grain_host_place){.cpu = 0, .node = 0};
}

void** grain_host_thread(void) { return &thread_word; }
bool grain_host_at_thread_exit(void (*hook)(void)) { return hook != NULL; }
void grain_host_yield(void) {}
void grain_host_wake(const uint32_t* word) { (void)word; }
bool grain_host_barrier(void) { return false; }

void grain_host_wait(const uint32_t* word, uint32_t expected, uint64_t timeout_ns) {
  (void)word, (void)expected, (void)timeout_ns;
}

int main(void) {
  for (uint32_t engine = GRAIN_TABLE_CA; engine <= GRAIN_TABLE_LFCA; ++engine) {
    grain_table* table = NULL;
    EXPECT(grain_table_create(&(grain_table_options){.engine = engine}, &table) == GRAIN_OK);
    int64_t sum = 0;
    for (int i = 0; i < 5000; ++i) EXPECT(grain_table_add(table, "k", 1, 2, &sum) == GRAIN_OK);
    EXPECT(sum == 10000 && maps > 0 && grain_host_thread_offset() == 0);
    grain_table_destroy(table);
  }
  return 0;
}
