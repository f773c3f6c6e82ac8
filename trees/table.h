/* An ordered table of byte strings, for C and for the runtimes of other languages. docs/table.md is
 * its manual.
 *
 * Keys and values are any bytes, NUL included, and may be empty. Keys are ordered as memcmp orders
 * them, the shorter first on a tie. The table keeps copies.
 *
 * Any thread may make any call at any time, with no set-up. Every call on items is atomic and
 * linearizable, scans included. One that does not return GRAIN_OK has changed no item. The
 * exceptions go a key at a time: the batch calls, and a range delete in a GRAIN_TABLE_LFCA table.
 *
 * A pointer to bytes may be NULL if its size or capacity is 0. Any other pointer may be NULL only
 * where that is said. Besides the statuses listed for it, a call may return GRAIN_NULL_POINTER,
 * GRAIN_TOO_LONG or GRAIN_REENTERED, and a change to a snapshot returns GRAIN_READ_ONLY.
 */
#pragma once

/* NOLINTBEGIN(modernize-deprecated-headers, modernize-use-using): this header is C. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The numbers never change. Later releases may add more. */
typedef int grain_status;
enum {
  GRAIN_OK = 0,
  GRAIN_NOT_FOUND = 1,     /* There is no such key. */
  GRAIN_EXISTS = 2,        /* The key is there already. */
  GRAIN_MISMATCH = 3,      /* The value is not the expected one. */
  GRAIN_NO_MEMORY = 4,     /* The byte limit is reached, or the allocator refused. */
  GRAIN_SHORT_BUFFER = 5,  /* A result does not fit. The size that it needs is reported. */
  GRAIN_NULL_POINTER = 6,  /* A pointer is NULL that may not be. */
  GRAIN_TOO_LONG = 7,      /* A size is over one of the two limits below. */
  GRAIN_BAD_OPTION = 8,    /* An option or a flag is invalid, or unknown to this release. */
  GRAIN_NOT_A_COUNTER = 9, /* The value is not 8 bytes long. */
  GRAIN_OVERFLOW = 10,     /* The sum does not fit in an int64_t. */
  GRAIN_REENTERED = 11,    /* The call came from a visitor of the same table. */
  GRAIN_UNSUPPORTED = 12,  /* Only a GRAIN_TABLE_LFCA table has snapshots. */
  GRAIN_READ_ONLY = 13     /* A snapshot cannot be changed. */
};

/* A short description, in static storage. Never NULL, even for a number that is no status. */
const char* grain_status_text(grain_status status);

/* In bytes. They apply to bounds, prefixes and expected values too. */
#define GRAIN_TABLE_MAX_KEY_SIZE 1048576u      /* 1 MiB */
#define GRAIN_TABLE_MAX_VALUE_SIZE 1073741824u /* 1 GiB */

typedef struct grain_table grain_table;

/* Creating and destroying. */

enum {
  GRAIN_TABLE_CA = 0,  /* The fastest. A writer waits for the scans that have passed its key. */
  GRAIN_TABLE_LFCA = 1 /* Lock-free while there is memory: scans and writers run side by side. */
};

/* Where a table lies on a machine with several NUMA nodes. See docs/numa.md. */
enum {
  GRAIN_PLACE_LOCAL = 0,      /* On the node of the thread that stores an item. */
  GRAIN_PLACE_INTERLEAVE = 1, /* On pages that alternate over the nodes. */
  GRAIN_PLACE_ON_NODE = 2     /* On one node. */
};

enum {
  /* A call that lacks memory returns GRAIN_NO_MEMORY at once. Without this flag it first frees the
   * table's garbage, and may wait for other threads. Call grain_table_reclaim where a wait does no
   * harm, and try again. In a GRAIN_TABLE_LFCA table this applies to deletes too. */
  GRAIN_TABLE_FAIL_FAST = 1
};

/* Zero is the default of every field, so name only those that you want:
 *
 *     grain_table_options options = {.struct_size = sizeof options, .byte_limit = 1 << 20};
 *
 * Later releases add fields at the end. */
typedef struct grain_table_options {
  /* sizeof(grain_table_options). Fields beyond it get their defaults, and fields that the library
   * does not know must be zero. 0 stands for the fields of the first release, which end with
   * allocator_context. */
  size_t struct_size;

  uint32_t engine;   /* GRAIN_TABLE_CA or GRAIN_TABLE_LFCA. */
  uint32_t reserved; /* Must be 0. */

  /* The most that the table may hold from its allocator at once. 0 is no limit. */
  size_t byte_limit;

  /* Both or neither; the default is grain's slab allocator. `alignment` is a power of two from
   * sizeof(void*) to 128, and `size` a multiple of it above 0, as aligned_alloc wants. allocate
   * returns NULL to refuse. deallocate gets the numbers that allocate got, perhaps on another
   * thread. They run on several threads at once, perhaps under a lock, and must not use a table. */
  void* (*allocate)(void* context, size_t size, size_t alignment);
  void (*deallocate)(void* context, void* block, size_t size, size_t alignment);
  void* allocator_context;

  /* These two are read only if struct_size is set. All but GRAIN_PLACE_LOCAL need the default
   * allocator. `node` is for GRAIN_PLACE_ON_NODE, and counts the nodes that have CPUs from 0. */
  uint32_t placement;
  uint32_t node;

  /* 0 or GRAIN_TABLE_FAIL_FAST. It too is read only if struct_size is set. */
  size_t flags;
} grain_table_options;

/* `options` may be NULL, and is not kept. OK, BAD_OPTION or NO_MEMORY; all but OK set *out to
 * NULL. */
grain_status grain_table_create(const grain_table_options* options, grain_table** out);

/* Returns every byte to the allocator. No other call on the table may be under way, and it
 * panics if a cursor or a snapshot of the table is left. NULL is ignored. */
void grain_table_destroy(grain_table* table);

/* One key. */

/* Inserts or replaces. OK or NO_MEMORY. */
grain_status grain_table_put(grain_table* table, const void* key, size_t key_size,
                             const void* value, size_t value_size);

/* OK, EXISTS or NO_MEMORY. */
grain_status grain_table_put_if_absent(grain_table* table, const void* key, size_t key_size,
                                       const void* value, size_t value_size);

/* Copies the value to `buffer`, with no NUL after it. OK, NOT_FOUND or SHORT_BUFFER. OK and
 * SHORT_BUFFER set *value_size; only OK writes to the buffer. */
grain_status grain_table_get(grain_table* table, const void* key, size_t key_size, void* buffer,
                             size_t capacity, size_t* value_size);

/* OK or NOT_FOUND, even in a full table. There a GRAIN_TABLE_LFCA table may have to wait for the
 * calls that other threads are making. It returns NO_MEMORY only inside a callback from grain,
 * where it cannot wait, while a snapshot keeps the memory that it needs, or with
 * GRAIN_TABLE_FAIL_FAST. */
grain_status grain_table_delete(grain_table* table, const void* key, size_t key_size);

/* A get and a delete in one step. After SHORT_BUFFER the item is still there. */
grain_status grain_table_take(grain_table* table, const void* key, size_t key_size, void* buffer,
                              size_t capacity, size_t* value_size);

/* Stores `desired` if the value has the size and the bytes of `expected`. OK, MISMATCH, NOT_FOUND
 * or NO_MEMORY. */
grain_status grain_table_compare_and_swap(grain_table* table, const void* key, size_t key_size,
                                          const void* expected, size_t expected_size,
                                          const void* desired, size_t desired_size);

/* Adds to a counter: a value that is an int64_t, in the machine's byte order. An absent key is
 * inserted, and counts from 0. OK, NOT_A_COUNTER, OVERFLOW or NO_MEMORY. OK sets *sum, unless `sum`
 * is NULL. */
grain_status grain_table_add(grain_table* table, const void* key, size_t key_size, int64_t amount,
                             int64_t* sum);

/* Batches. Each key is a step of its own. All arguments are checked first, so a
 * bad one leaves everything as it was. The array may be NULL if `count` is 0. */

typedef struct grain_table_item {
  const void* key;
  size_t key_size;
  const void* value;
  size_t value_size;
} grain_table_item;

/* A put of each item, in the order given. OK, or NO_MEMORY at the first that does not fit. Every
 * status sets *stored, unless `stored` is NULL: so many items from the start were stored, and no
 * others. */
grain_status grain_table_put_many(grain_table* table, const grain_table_item* items, size_t count,
                                  size_t* stored);

/* The arguments and results of one get. The caller sets the first four fields. */
typedef struct grain_table_lookup {
  const void* key;
  size_t key_size;
  void* buffer;
  size_t capacity;
  size_t value_size;   /* 0 if the key is absent. */
  grain_status status; /* OK, NOT_FOUND or SHORT_BUFFER. */
} grain_table_lookup;

/* A get for each lookup. They search side by side, which in a large table is faster than one after
 * another. So no buffer may overlap a key. OK, whatever they found. */
grain_status grain_table_get_many(grain_table* table, grain_table_lookup* lookups, size_t count);

/* Neighbours. */

/* Room for a key or a value. The caller sets the first two fields. */
typedef struct grain_buffer {
  void* data;
  size_t capacity;
  size_t size;   /* Set by OK: the bytes now in `data`. */
  size_t needed; /* Set by OK and SHORT_BUFFER: the capacity that the result needs. */
} grain_buffer;

/* Each copies out one item. Either buffer may be NULL if that part is not wanted. OK, NOT_FOUND or
 * SHORT_BUFFER, which sets `needed` in both buffers and leaves the `data` and `size` of both. */
grain_status grain_table_first(grain_table* table, grain_buffer* found_key,
                               grain_buffer* found_value);
grain_status grain_table_last(grain_table* table, grain_buffer* found_key,
                              grain_buffer* found_value);

/* The item after, or before, `key`, which need not be present and may lie in found_key's data. */
grain_status grain_table_next(grain_table* table, const void* key, size_t key_size,
                              grain_buffer* found_key, grain_buffer* found_value);
grain_status grain_table_prev(grain_table* table, const void* key, size_t key_size,
                              grain_buffer* found_key, grain_buffer* found_value);

/* Scans. */

/* Gets each item once, and returns true for more. The bytes are good until it returns, and may
 * have any alignment. It must return, on the same thread: no longjmp and no exception. Its calls on
 * the same table get GRAIN_REENTERED, except for grain_table_size and grain_table_memory_used. */
typedef bool (*grain_table_visitor)(void* context, const void* key, size_t key_size,
                                    const void* value, size_t value_size);

enum {
  GRAIN_SCAN_REVERSE = 1,      /* From the highest key down. */
  GRAIN_SCAN_EXCLUDE_LOW = 2,  /* low < key */
  GRAIN_SCAN_EXCLUDE_HIGH = 4, /* key < high */
  GRAIN_SCAN_NO_HIGH = 8       /* No upper bound: `high` and `high_size` are ignored. */
};

/* Visits the items with low <= key <= high, as they were at one moment. The empty key is the
 * lowest, so NULL, 0, NULL, 0, GRAIN_SCAN_NO_HIGH is the whole table. `context` may be NULL.
 *
 * The visitor may overwrite the bytes of the bound at which the scan starts. It may overwrite those
 * of the other bound, or of a prefix, only if they are at most 256.
 *
 * OK, whether or not the visitor stopped it, or BAD_OPTION for an unknown flag. A GRAIN_TABLE_LFCA
 * table may also return NO_MEMORY, perhaps after visiting the first part of the items. */
grain_status grain_table_scan(grain_table* table, const void* low, size_t low_size,
                              const void* high, size_t high_size, unsigned flags,
                              grain_table_visitor visit, void* context);

/* The same for the keys that begin with `prefix`, of any bytes. `flags` is 0 or
 * GRAIN_SCAN_REVERSE. */
grain_status grain_table_scan_prefix(grain_table* table, const void* prefix, size_t prefix_size,
                                     unsigned flags, grain_table_visitor visit, void* context);

/* A get that copies nothing: it shows the item to `visit`, and ignores what that returns. It holds
 * no lock meanwhile, but may keep the table's garbage from being freed. OK or NOT_FOUND. */
grain_status grain_table_visit(grain_table* table, const void* key, size_t key_size,
                               grain_table_visitor visit, void* context);

/* Deleting many keys. */

/* Deletes every item in one atomic step. OK, even in a full table. */
grain_status grain_table_clear(grain_table* table);

/* Deletes the items that a scan with these bounds and flags would visit. OK, or BAD_OPTION for
 * GRAIN_SCAN_REVERSE or an unknown flag. Every status sets *deleted, unless `deleted` is NULL.
 *
 * In a GRAIN_TABLE_CA table it is one atomic step. In a GRAIN_TABLE_LFCA table it is a
 * grain_table_delete of each key, from the lowest up: a key stored meanwhile may stay, and
 * NO_MEMORY may come after the first part of the range has gone. */
grain_status grain_table_delete_range(grain_table* table, const void* low, size_t low_size,
                                      const void* high, size_t high_size, unsigned flags,
                                      size_t* deleted);

/* Cursors. A cursor holds a copy of one item, and no lock. So it may rest for any time, and its
 * owner may change the table. One thread at a time may use it. Each move is atomic. A walk in one
 * direction sees, once and in order, each key that is present throughout, and never one that is
 * absent throughout. */

typedef struct grain_table_cursor grain_table_cursor;

/* The cursor starts on no item. OK or NO_MEMORY; all but OK set *out to NULL. */
grain_status grain_table_cursor_create(grain_table* table, grain_table_cursor** out);

/* NULL is ignored. */
void grain_table_cursor_destroy(grain_table_cursor* cursor);

/* The moves. OK sets *item, unless `item` is NULL. Its bytes may have any alignment, and are good
 * until the cursor moves or is destroyed. NOT_FOUND leaves the cursor on no item. Any other status,
 * such as NO_MEMORY, leaves it where it was. */
grain_status grain_table_cursor_first(grain_table_cursor* cursor, grain_table_item* item);
grain_status grain_table_cursor_last(grain_table_cursor* cursor, grain_table_item* item);

/* To the first item at or after `key`, or the last at or before it. `key` may lie in the cursor's
 * item. */
grain_status grain_table_cursor_seek(grain_table_cursor* cursor, const void* key, size_t key_size,
                                     grain_table_item* item);
grain_status grain_table_cursor_seek_floor(grain_table_cursor* cursor, const void* key,
                                           size_t key_size, grain_table_item* item);

/* To the item after, or before, the cursor's key, which may have been deleted. From no item they
 * return NOT_FOUND. */
grain_status grain_table_cursor_next(grain_table_cursor* cursor, grain_table_item* item);
grain_status grain_table_cursor_prev(grain_table_cursor* cursor, grain_table_item* item);

/* Snapshots. */

/* Makes a read-only table that shows the items of this moment, without copying them. It takes every
 * call that reads, cursors included, from any thread. Its memory counts as the original's. End it
 * with grain_table_destroy, before the original.
 *
 * OK, NO_MEMORY, or UNSUPPORTED for a GRAIN_TABLE_CA table or a snapshot. All but OK set *out to
 * NULL. */
grain_status grain_table_snapshot(grain_table* table, grain_table** out);

/* The table as a whole. The two figures are exact when no other call is under way. */

/* The number of items. */
grain_status grain_table_size(const grain_table* table, size_t* items);

/* The bytes held from the allocator, with those that are waiting to go back. */
grain_status grain_table_memory_used(const grain_table* table, size_t* bytes);

/* Frees the table's garbage: what was replaced or deleted, and would otherwise go during later
 * changes. It waits some tens of milliseconds at most for the calls that may still be reading it,
 * and leaves what they or a snapshot keep. OK, or READ_ONLY for a snapshot. */
grain_status grain_table_reclaim(grain_table* table);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-deprecated-headers, modernize-use-using) */
