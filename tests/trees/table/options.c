/* The options struct as C programs write it, and as older and newer releases lay it out. It also
 * pins the numbers that compiled programs depend on. */
#include <grain/trees/table.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition) expect(condition, #condition, __LINE__)

_Static_assert(GRAIN_OK == 0 && GRAIN_NOT_FOUND == 1 && GRAIN_EXISTS == 2 && GRAIN_MISMATCH == 3 &&
                   GRAIN_NO_MEMORY == 4 && GRAIN_SHORT_BUFFER == 5 && GRAIN_NULL_POINTER == 6 &&
                   GRAIN_TOO_LONG == 7 && GRAIN_BAD_OPTION == 8 && GRAIN_NOT_A_COUNTER == 9 &&
                   GRAIN_OVERFLOW == 10 && GRAIN_REENTERED == 11,
               "statuses are frozen");
_Static_assert(GRAIN_TABLE_CA == 0 && GRAIN_TABLE_LFCA == 1 && GRAIN_SCAN_REVERSE == 1 &&
                   GRAIN_SCAN_EXCLUDE_LOW == 2 && GRAIN_SCAN_EXCLUDE_HIGH == 4 &&
                   GRAIN_SCAN_NO_HIGH == 8,
               "engines and flags are frozen");
_Static_assert(offsetof(grain_table_options, allocator_context) == 8 + 4 * sizeof(void*) &&
                   sizeof(grain_buffer) == 4 * sizeof(void*),
               "fields are only ever added at the end of the options");

static int failures;
static size_t blocks;

static void expect(bool holds, const char* text, int line) {
  if (holds) return;
  fprintf(stderr, "options.c:%d: expected %s\n", line, text);
  ++failures;
}

static void* allocate(void* count, size_t size, size_t alignment) {
  ++*(size_t*)count;
  return aligned_alloc(alignment, size);
}

static void deallocate(void* count, void* block, size_t size, size_t alignment) {
  (void)size, (void)alignment;
  --*(size_t*)count;
  free(block);
}

/* The status of creating a table, or else of putting a megabyte in it. */
static grain_status try_megabyte(const void* options) {
  static const char megabyte[1 << 20];
  grain_table* table = (grain_table*)&failures;
  grain_status status = grain_table_create(options, &table);
  EXPECT((status == GRAIN_OK) == (table != NULL));
  if (status == GRAIN_OK) status = grain_table_put(table, "k", 1, megabyte, sizeof megabyte);
  grain_table_destroy(table);
  return status;
}

static void as_users_write_it(void) {
  EXPECT(try_megabyte(NULL) == GRAIN_OK);

  grain_table_options zeroed = {0};
  EXPECT(try_megabyte(&zeroed) == GRAIN_OK);
  zeroed.byte_limit = 1 << 16;
  EXPECT(try_megabyte(&zeroed) == GRAIN_NO_MEMORY);

  EXPECT(try_megabyte(&(grain_table_options){.engine = GRAIN_TABLE_LFCA}) == GRAIN_OK);

  grain_table_options placed = {.struct_size = sizeof placed};
  for (; placed.placement <= GRAIN_PLACE_ON_NODE; ++placed.placement) {
    EXPECT(try_megabyte(&placed) == GRAIN_OK);
  }

  grain_table_options own;
  memset(&own, 0, sizeof own);
  own.allocate = allocate;
  own.deallocate = deallocate;
  own.allocator_context = &blocks;
  grain_table* table;
  EXPECT(grain_table_create(&own, &table) == GRAIN_OK && blocks == 1);
  grain_table_destroy(table);
  EXPECT(blocks == 0);
}

static void other_releases(void) {
  /* What lies beyond an older struct is not its own. */
  grain_table_options older;
  memset(&older, 0xab, sizeof older);
  older.engine = GRAIN_TABLE_CA;
  older.reserved = 0;
  older.byte_limit = 1 << 16;
  older.struct_size = offsetof(grain_table_options, allocate);
  EXPECT(try_megabyte(&older) == GRAIN_NO_MEMORY);
  older.struct_size = offsetof(grain_table_options, byte_limit);
  EXPECT(try_megabyte(&older) == GRAIN_OK);
  memset(&older, 0, offsetof(grain_table_options, placement));
  EXPECT(try_megabyte(&older) == GRAIN_OK);
  memset(&older, 0, offsetof(grain_table_options, flags));
  older.struct_size = offsetof(grain_table_options, flags);
  EXPECT(try_megabyte(&older) == GRAIN_OK);

  struct {
    grain_table_options known;
    uint64_t added[2];
  } newer = {.known = {.struct_size = sizeof newer, .byte_limit = 1 << 16}};
  EXPECT(try_megabyte(&newer) == GRAIN_NO_MEMORY);
  newer.added[1] = 1;
  EXPECT(try_megabyte(&newer) == GRAIN_BAD_OPTION);
}

static void mistakes(void) {
  const grain_table_options bad[] = {
      {.struct_size = sizeof(grain_table_options*)},
      {.struct_size = sizeof(grain_table_options) - 1},
      {.struct_size = SIZE_MAX - 7},
      {.engine = 2},
      {.reserved = 1},
      {.struct_size = sizeof(grain_table_options), .flags = 2},
      {.allocate = allocate},
      {.deallocate = deallocate},
      {.struct_size = sizeof(grain_table_options), .placement = 3},
      {.struct_size = sizeof(grain_table_options), .node = 1},
      {.struct_size = sizeof(grain_table_options), .placement = GRAIN_PLACE_ON_NODE, .node = 5000},
      {.struct_size = sizeof(grain_table_options),
       .allocate = allocate,
       .deallocate = deallocate,
       .placement = GRAIN_PLACE_INTERLEAVE},
  };
  for (size_t i = 0; i < sizeof bad / sizeof *bad; ++i) {
    EXPECT(try_megabyte(&bad[i]) == GRAIN_BAD_OPTION);
  }
  EXPECT(try_megabyte(&(grain_table_options){.byte_limit = 1}) == GRAIN_NO_MEMORY);
  EXPECT(grain_table_create(NULL, NULL) == GRAIN_NULL_POINTER);
}

int main(void) {
  as_users_write_it();
  other_releases();
  mistakes();
  return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
