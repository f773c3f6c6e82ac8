/* The blocks in C. Each function sets `right` last, so a block that returns early fails. */
#include <grain/lib/linux/sandbox.h>
#include <grain/trees/table.h>
#include <stdio.h>
#include <string.h>

static bool has(grain_table* table, const char* key) {
  char value[8];
  size_t size;
  return grain_table_get(table, key, strlen(key), value, sizeof value, &size) == GRAIN_OK;
}

static void batches(grain_table* table, bool* right) {
  grain_table_item items[] = {{"ann", 3, "41", 2}, {"bob", 3, "37", 2}};
  size_t stored;
  grain_table_put_many(table, items, 2, &stored);

  char ages[2][8];
  grain_table_lookup lookups[] = {{.key = "ann", .key_size = 3, .buffer = ages[0], .capacity = 8},
                                  {.key = "eve", .key_size = 3, .buffer = ages[1], .capacity = 8}};
  grain_table_get_many(table, lookups, 2); /* lookups[1].status is GRAIN_NOT_FOUND */

  *right = stored == 2 && lookups[0].status == GRAIN_OK && memcmp(ages[0], "41", 2) == 0 &&
           lookups[1].status == GRAIN_NOT_FOUND;
}

static void deleting(grain_table* table, bool* right) {
  size_t deleted;
  grain_table_delete_range(table, "a", 1, "b", 1, GRAIN_SCAN_EXCLUDE_HIGH, &deleted);
  grain_table_clear(table);

  *right = deleted == 1 && !has(table, "bob");
}

static void cursors(grain_table* table, bool* right) {
  grain_table_cursor* cursor;
  grain_table_item item;
  if (grain_table_cursor_create(table, &cursor) != GRAIN_OK) return;
  grain_status status = grain_table_cursor_seek(cursor, "b", 1, &item);
  for (; status == GRAIN_OK; status = grain_table_cursor_next(cursor, &item)) {
    if (item.value_size == 0) grain_table_delete(table, item.key, item.key_size);
  }
  grain_table_cursor_destroy(cursor);

  *right = status == GRAIN_NOT_FOUND && has(table, "bob") && !has(table, "cy");
}

static void snapshots(grain_table* table, bool* right) {
  char buffer[8] = {0};
  size_t size = 0;

  grain_table* snapshot;
  if (grain_table_snapshot(table, &snapshot) != GRAIN_OK) return;
  grain_table_clear(table);
  grain_table_get(snapshot, "ann", 3, buffer, sizeof buffer, &size); /* still there */
  grain_table_destroy(snapshot);

  *right = size == 2 && strcmp(buffer, "40") == 0 && !has(table, "ann");
}

/* Runs a block on a table of its own, and returns whether it went wrong. */
static int run(const char* name, void (*block)(grain_table*, bool*)) {
  grain_table_options options = {.struct_size = sizeof options, .byte_limit = 64 << 20};
  options.engine = GRAIN_TABLE_LFCA;
  const grain_table_item items[] = {{"ann", 3, "40", 2}, {"bob", 3, "36", 2}, {"cy", 2, "", 0}};
  grain_table* table = NULL;
  size_t stored;
  bool right = false;
  if (grain_table_create(&options, &table) == GRAIN_OK &&
      grain_table_put_many(table, items, 3, &stored) == GRAIN_OK) {
    block(table, &right);
  }
  grain_table_destroy(table);
  if (!right) fprintf(stderr, "%s: wrong result\n", name);
  return !right;
}

/* Returns whether the block complained. */
static int switches(void) {
  int complaints = 0;
#define puts(text) (complaints += fputs(text, stderr) >= 0)

  #include <grain/lib/linux/sandbox.h>

  if (!grain_linux_system_calls("-membarrier,-madvise")) puts("not a list of switches");

#undef puts
  return complaints;
}

int main(void) {
  int wrong = switches();
  wrong += run("batches", batches);
  wrong += run("deleting", deleting);
  wrong += run("cursors", cursors);
  wrong += run("snapshots", snapshots);
  return wrong;
}
