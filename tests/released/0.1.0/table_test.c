/* The C interface, from C, on both engines. */
#include <grain/trees/table.h>
#include <string.h>

#include "expect.h"

static void* allocate(void* held, size_t size, size_t alignment) {
  *(size_t*)held += size;
  return aligned_alloc(alignment, size);
}

static void deallocate(void* held, void* block, size_t size, size_t alignment) {
  EXPECT((uintptr_t)block % alignment == 0);
  *(size_t*)held -= size;
  free(block);
}

static void use_one_key(grain_table* table) {
  char value[8];
  size_t size = 0;
  EXPECT(grain_table_put(table, "k", 1, "old", 3) == GRAIN_OK);
  EXPECT(grain_table_put_if_absent(table, "k", 1, "x", 1) == GRAIN_EXISTS);
  EXPECT(grain_table_get(table, "k", 1, value, 2, &size) == GRAIN_SHORT_BUFFER && size == 3);
  EXPECT(grain_table_get(table, "k", 1, value, 8, &size) == GRAIN_OK);
  EXPECT(memcmp(value, "old", 3) == 0);
  EXPECT(grain_table_compare_and_swap(table, "k", 1, "x", 1, "y", 1) == GRAIN_MISMATCH);
  EXPECT(grain_table_compare_and_swap(table, "k", 1, "old", 3, "n", 1) == GRAIN_OK);
  EXPECT(grain_table_add(table, "k", 1, 1, NULL) == GRAIN_NOT_A_COUNTER);
  EXPECT(grain_table_take(table, "k", 1, value, 8, &size) == GRAIN_OK);
  EXPECT(size == 1 && value[0] == 'n' && grain_table_delete(table, "k", 1) == GRAIN_NOT_FOUND);

  int64_t sum = 0;
  EXPECT(grain_table_add(table, "k", 1, 5, &sum) == GRAIN_OK && sum == 5);
  EXPECT(grain_table_add(table, "k", 1, INT64_MAX, &sum) == GRAIN_OVERFLOW);
  EXPECT(grain_table_delete(table, "k", 1) == GRAIN_OK);

  EXPECT(grain_table_put(table, NULL, 1, "v", 1) == GRAIN_NULL_POINTER);
  EXPECT(grain_table_put(table, "k", GRAIN_TABLE_MAX_KEY_SIZE + 1, "v", 1) == GRAIN_TOO_LONG);
  EXPECT(grain_table_put(table, "k", 1, "v", GRAIN_TABLE_MAX_VALUE_SIZE + 1) == GRAIN_TOO_LONG);
  static char large[1 << 22];
  EXPECT(grain_table_put(table, "k", 1, large, sizeof large) == GRAIN_NO_MEMORY);
}

static void use_neighbours(grain_table* table) {
  char key_text[2], value_text[1];
  grain_buffer key = {.data = key_text, .capacity = 2}, value = {value_text, 1, 0, 0};
  EXPECT(grain_table_first(table, &key, &value) == GRAIN_OK && value_text[0] == '1');
  EXPECT(key.size == 1 && key_text[0] == 'a');
  EXPECT(grain_table_last(table, NULL, &value) == GRAIN_OK && value_text[0] == '4');
  EXPECT(grain_table_prev(table, "b", 1, &key, &value) == GRAIN_OK && value_text[0] == '1');
  EXPECT(grain_table_next(table, "b", 1, &key, &value) == GRAIN_OK && value_text[0] == '3');
  key.capacity = 1;
  EXPECT(grain_table_next(table, "b", 1, &key, NULL) == GRAIN_SHORT_BUFFER && key.needed == 2);
}

struct visit {
  grain_table* table;
  int digits;
};

static bool note(void* context, const void* key, size_t key_size, const void* value,
                 size_t value_size) {
  struct visit* visit = context;
  EXPECT(value_size == 1 && grain_table_delete(visit->table, key, key_size) == GRAIN_REENTERED);
  visit->digits = 10 * visit->digits + (*(const char*)value - '0');
  return true;
}

static int scan(grain_table* table, unsigned flags) {
  const grain_table_visitor visitor = note;
  struct visit visit = {table, 0};
  EXPECT(grain_table_scan(table, "a", 1, "bb", 2, flags, visitor, &visit) == GRAIN_OK);
  return visit.digits;
}

static void use_scans(grain_table* table) {
  EXPECT(scan(table, 0) == 123 && scan(table, GRAIN_SCAN_REVERSE) == 321);
  EXPECT(scan(table, GRAIN_SCAN_EXCLUDE_LOW) == 23 && scan(table, GRAIN_SCAN_EXCLUDE_HIGH) == 12);
  EXPECT(scan(table, GRAIN_SCAN_NO_HIGH) == 1234);
  struct visit visit = {table, 0};
  EXPECT(grain_table_scan_prefix(table, "b", 1, 0, note, &visit) == GRAIN_OK && visit.digits == 23);
}

static void use_engine(uint32_t engine) {
  size_t held = 0, figure = 0;
  const grain_table_options options = {.struct_size = sizeof options,
                                       .engine = engine,
                                       .reserved = 0,
                                       .byte_limit = 1 << 22,
                                       .allocate = allocate,
                                       .deallocate = deallocate,
                                       .allocator_context = &held};
  grain_table* table = NULL;
  EXPECT(grain_table_create(&options, &table) == GRAIN_OK);
  use_one_key(table);
  const char* keys[] = {"a", "b", "bb", "c"};
  for (size_t i = 0; i < 4; ++i) {
    EXPECT(grain_table_put_if_absent(table, keys[i], strlen(keys[i]), &"1234"[i], 1) == GRAIN_OK);
  }
  use_neighbours(table);
  use_scans(table);
  EXPECT(grain_table_size(table, &figure) == GRAIN_OK && figure == 4);
  EXPECT(grain_table_memory_used(table, &figure) == GRAIN_OK && figure == held && held > 0);
  grain_table_destroy(table);
  EXPECT(held == 0);
}

int main(void) {
  use_engine(GRAIN_TABLE_CA);
  use_engine(GRAIN_TABLE_LFCA);

  grain_table* table = NULL;
  const grain_status refusal = grain_table_create(&(grain_table_options){.engine = 999}, &table);
  EXPECT(refusal == GRAIN_BAD_OPTION && table == NULL);
  EXPECT(strcmp(grain_status_text(refusal), grain_status_text(GRAIN_OK)) != 0);
  EXPECT(grain_table_create(NULL, &table) == GRAIN_OK && table != NULL);
  grain_table_destroy(table);
  return 0;
}
