/* <grain/sync/sync.h> from C11, with threads. c_interface_test.cc has misuse and lack of memory. */
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */

#include <grain/sync/sync.h>
#include <grain/trees/table.h> /* The two headers must go together. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define CHECK(condition) check(condition, #condition, __LINE__)

static const char* subject = "";

static void check(bool holds, const char* text, int line) {
  if (holds) return;
  fprintf(stderr, "%s:%d: %s: expected %s\n", __FILE__, line, subject, text);
  abort();
}

/* Threads. */

typedef struct job {
  void (*body)(void*);
  void* argument;
  pthread_t thread;
  atomic_bool begun, done;
} job;

static void* run_job(void* self) {
  job* own = self;
  own->begun = true;
  own->body(own->argument);
  own->done = true;
  return NULL;
}

static void start(job* it, void (*body)(void*), void* argument) {
  it->body = body;
  it->argument = argument;
  atomic_init(&it->begun, false);
  atomic_init(&it->done, false);
  CHECK(pthread_create(&it->thread, NULL, run_job, it) == 0);
}

static void finish(job* it) { CHECK(pthread_join(it->thread, NULL) == 0); }

/* A job that must wait is never done. One that fails to wait has had time to show it. */
static bool is_waiting(job* it) {
  while (!it->begun) sched_yield();
  nanosleep(&(struct timespec){.tv_nsec = 20000000}, NULL);
  return !it->done;
}

enum { crowd = 4, rounds = 2000 };

static void in_a_crowd(void (*body)(void*), void* argument) {
  job jobs[crowd];
  for (int i = 0; i < crowd; ++i) start(&jobs[i], body, argument);
  for (int i = 0; i < crowd; ++i) finish(&jobs[i]);
}

/* Every lock excludes. */

typedef struct kind {
  const char* name;
  size_t size;
  void (*init)(void*);
  void (*lock)(void*);
  bool (*try_lock)(void*);
  void (*unlock)(void*);
  void* made_statically;
} kind;

#define KIND(name, initializer)                                                                  \
  static grain_##name static_##name = initializer;                                               \
  static void init_##name(void* lock) { grain_##name##_init(lock); }                             \
  static void lock_##name(void* lock) { grain_##name##_lock(lock); }                             \
  static bool try_##name(void* lock) { return grain_##name##_try_lock(lock); }                   \
  static void unlock_##name(void* lock) { grain_##name##_unlock(lock); }                         \
  static const kind name##_kind = {#name,      sizeof(grain_##name), init_##name,   lock_##name, \
                                   try_##name, unlock_##name,        &static_##name};

KIND(tatas, GRAIN_TATAS_INIT)
KIND(mcs, GRAIN_MCS_INIT)
KIND(rw, GRAIN_RW_INIT)
KIND(seq, GRAIN_SEQ_INIT)

typedef struct guarded {
  const kind* calls;
  void* lock;
  volatile int count;
} guarded;

static void add_many(void* argument) {
  guarded* it = argument;
  for (int i = 0; i < rounds; ++i) {
    if (i % 2 == 0 || !it->calls->try_lock(it->lock)) it->calls->lock(it->lock);
    const int seen = it->count;
    if (i % 256 == 0) sched_yield(); /* So that threads meet on one CPU too. */
    it->count = seen + 1;
    it->calls->unlock(it->lock);
  }
}

static void excludes(const kind* calls, void* lock) {
  guarded it = {calls, lock, 0};
  CHECK(calls->try_lock(lock));
  CHECK(!calls->try_lock(lock));
  job waiter;
  start(&waiter, add_many, &it);
  CHECK(is_waiting(&waiter) && it.count == 0);
  calls->unlock(lock);
  in_a_crowd(add_many, &it);
  finish(&waiter);
  CHECK(it.count == (crowd + 1) * rounds);
}

/* Wherever malloc may put it, it starts free and keeps within its own bytes. */
static void lies_anywhere(const kind* calls) {
  enum { margin = 128, dirt = 0xa5 };
  const size_t size = calls->size + margin + margin;
  unsigned char* block = malloc(size);
  CHECK(block != NULL);
  for (size_t offset = 8; offset <= margin; offset += 8) {
    memset(block, dirt, size);
    calls->init(block + offset);
    CHECK(calls->try_lock(block + offset));
    calls->unlock(block + offset);
    for (size_t i = 0; i < size; ++i) {
      CHECK(block[i] == dirt || (i >= offset && i < offset + calls->size));
    }
  }
  free(block);
}

/* The readers-writer lock. */

static void pass_as_reader(void* lock) {
  grain_rw_lock_shared(lock);
  grain_rw_unlock_shared(lock);
}

static void pass_as_writer(void* lock) {
  grain_rw_lock(lock);
  grain_rw_unlock(lock);
}

static void readers_share_and_exclude_writers(void) {
  grain_rw lock = GRAIN_RW_INIT;
  job other;
  CHECK(grain_rw_try_lock_shared(&lock));
  in_a_crowd(pass_as_reader, &lock);
  CHECK(!grain_rw_try_lock(&lock));
  start(&other, pass_as_writer, &lock);
  CHECK(is_waiting(&other));
  grain_rw_unlock_shared(&lock);
  finish(&other);

  grain_rw_lock(&lock);
  CHECK(!grain_rw_try_lock_shared(&lock));
  start(&other, pass_as_reader, &lock);
  CHECK(is_waiting(&other));
  grain_rw_unlock(&lock);
  finish(&other);
}

/* The sequence lock. */

enum { record_size = 45 };

typedef struct record {
  grain_seq lock;
  unsigned char skew[3];
  unsigned char bytes[record_size]; /* All equal, between writers. */
} record;

static bool is_whole(const unsigned char* bytes) {
  return memcmp(bytes, bytes + 1, record_size - 1) == 0;
}

static void read_whole(void* argument) {
  record* it = argument;
  unsigned char copy[record_size];
  grain_seq_read(&it->lock, copy, it->bytes, sizeof copy);
  CHECK(is_whole(copy));
}

static void read_and_write(void* argument) {
  record* it = argument;
  unsigned char copy[record_size];
  for (int i = 0; i < rounds; ++i) {
    read_whole(it);
    const uint64_t version = grain_seq_read_begin(&it->lock);
    grain_seq_load(copy, it->bytes, sizeof copy);
    if (grain_seq_validate(&it->lock, version)) CHECK(is_whole(copy));
    memset(copy, i, sizeof copy);
    grain_seq_write(&it->lock, it->bytes, copy, sizeof copy);
  }
}

static void no_read_is_torn(void) {
  record it = {.lock = GRAIN_SEQ_INIT};
  unsigned char ones[record_size];
  memset(ones, 1, sizeof ones);
  const uint64_t before = grain_seq_read_begin(&it.lock);
  CHECK(grain_seq_validate(&it.lock, before));

  CHECK(grain_seq_try_upgrade(&it.lock, before));
  grain_seq_store(&it.lock, it.bytes, ones, 20);
  CHECK(!grain_seq_validate(&it.lock, grain_seq_read_begin(&it.lock)));
  job reader;
  start(&reader, read_whole, &it);
  CHECK(is_waiting(&reader));
  grain_seq_store(&it.lock, it.bytes + 20, ones, record_size - 20);
  grain_seq_unlock(&it.lock);
  finish(&reader);
  CHECK(!grain_seq_validate(&it.lock, before) && !grain_seq_try_upgrade(&it.lock, before));

  const uint64_t after = grain_seq_read_begin(&it.lock);
  read_whole(&it);
  CHECK(grain_seq_validate(&it.lock, after)); /* A reader wrote nothing. */
  in_a_crowd(read_and_write, &it);
}

static void copies_have_any_size_and_alignment(void) {
  enum { room = 48 };
  grain_seq lock = GRAIN_SEQ_INIT;
  unsigned char source[room];
  for (int i = 0; i < room; ++i) source[i] = (unsigned char)(i + 1);
  for (size_t offset = 0; offset < 16; ++offset) {
    for (size_t size = 0; size < room - 16; ++size) {
      unsigned char shared[room] = {0}, copy[room] = {0}, expected[room] = {0};
      memcpy(expected + offset, source + 1, size);
      grain_seq_write(&lock, shared + offset, source + 1, size);
      CHECK(memcmp(shared, expected, room) == 0);
      grain_seq_read(&lock, copy + offset, source + 1, size);
      CHECK(memcmp(copy, expected, room) == 0);
    }
  }
  grain_seq_write(&lock, NULL, NULL, 0);
  grain_seq_read(&lock, NULL, NULL, 0);
}

/* QSBR. */

typedef struct object {
  int is_alive;
  grain_qsbr_node node;
} object;

static object* new_object(void) {
  object* made = malloc(sizeof *made);
  CHECK(made != NULL);
  made->is_alive = 1;
  return made;
}

static void reclaim(void* count, grain_qsbr_node* node) {
  object* dead = (object*)((char*)node - offsetof(object, node));
  *(volatile int*)&dead->is_alive = 0;
  free(dead);
  grain_counter_add(count, 1);
}

static void synchronize(void* unused) {
  (void)unused;
  grain_qsbr_synchronize();
}

static void a_section_holds_up_grace_periods(void) {
  grain_qsbr_section outer, inner;
  grain_qsbr_period period;
  grain_qsbr_begin(&outer);
  grain_qsbr_period_start(&period);
  grain_qsbr_begin(&inner);
  grain_qsbr_quiescent(&outer);
  CHECK(!grain_qsbr_period_elapsed(&period));
  grain_qsbr_end(&inner);
  CHECK(!grain_qsbr_period_elapsed(&period));
  grain_qsbr_quiescent(&outer);
  CHECK(grain_qsbr_period_elapsed(&period));

  job waiter;
  start(&waiter, synchronize, NULL);
  CHECK(is_waiting(&waiter));
  grain_qsbr_end(&outer);
  finish(&waiter);
}

static void frees_are_deferred(void) {
  grain_counter freed = GRAIN_COUNTER_INIT;
  grain_qsbr_list list;
  memset(&list, 0xa5, sizeof list);
  grain_qsbr_list_init(&list);
  grain_qsbr_section section;
  grain_qsbr_begin(&section);
  for (int i = 0; i < 3; ++i) grain_qsbr_retire(&list, &new_object()->node);
  CHECK(grain_qsbr_collect(&list, 1, reclaim, &freed) == 0 && grain_qsbr_backlog(&list) == 3);
  grain_qsbr_end(&section);
  CHECK(grain_qsbr_collect(&list, 1, reclaim, &freed) == 3 && grain_qsbr_backlog(&list) == 0);

  grain_qsbr_retire(&list, &new_object()->node);
  CHECK(grain_qsbr_collect(&list, 2, reclaim, &freed) == 0);
  grain_qsbr_drain(&list, reclaim, &freed);
  CHECK(grain_counter_sum(&freed) == 4 && grain_qsbr_backlog(&list) == 0);
  grain_counter_destroy(&freed);
}

typedef struct slot {
  _Atomic(object*) current;
  grain_qsbr_list retired;
  grain_counter freed;
} slot;

static void read_and_replace(void* argument) {
  slot* it = argument;
  for (int i = 0; i < rounds; ++i) {
    grain_qsbr_section section;
    grain_qsbr_begin(&section);
    const object* seen = atomic_load(&it->current);
    if (i % 256 == 0) sched_yield();
    CHECK(seen->is_alive == 1);
    grain_qsbr_end(&section);
    object* old = atomic_exchange(&it->current, new_object());
    grain_qsbr_retire(&it->retired, &old->node);
    grain_qsbr_collect(&it->retired, 16, reclaim, &it->freed);
  }
}

static void no_reader_meets_a_freed_object(void) {
  slot it = {.retired = GRAIN_QSBR_LIST_INIT, .freed = GRAIN_COUNTER_INIT};
  atomic_init(&it.current, new_object());
  in_a_crowd(read_and_replace, &it);
  grain_qsbr_drain(&it.retired, reclaim, &it.freed);
  CHECK(grain_counter_sum(&it.freed) == (int64_t)crowd * rounds);
  grain_counter_destroy(&it.freed);
  free(it.current);
}

/* The counter. */

static void count_up_and_down(void* counter) {
  for (int i = 0; i < rounds; ++i) {
    grain_counter_add(counter, INT64_C(1) << 33);
    grain_counter_add(counter, 1 - (INT64_C(1) << 33));
  }
}

static void no_addition_is_lost(void) {
  grain_counter counter;
  memset(&counter, 0xa5, sizeof counter);
  grain_counter_init(&counter);
  in_a_crowd(count_up_and_down, &counter);
  CHECK(grain_counter_reserve(&counter));
  in_a_crowd(count_up_and_down, &counter);
  CHECK(grain_counter_sum(&counter) == INT64_C(2) * crowd * rounds);
  grain_counter_destroy(&counter);
  CHECK(grain_counter_sum(&counter) == 0);
  grain_counter_destroy(NULL);
}

int main(void) {
  const kind* const kinds[] = {&tatas_kind, &mcs_kind, &rw_kind, &seq_kind};
  for (size_t i = 0; i < sizeof kinds / sizeof *kinds; ++i) {
    subject = kinds[i]->name;
    excludes(kinds[i], kinds[i]->made_statically);
    lies_anywhere(kinds[i]);
  }
  subject = "sync.h";
  readers_share_and_exclude_writers();
  no_read_is_torn();
  copies_have_any_size_and_alignment();
  a_section_holds_up_grace_periods();
  frees_are_deferred();
  no_reader_meets_a_freed_object();
  no_addition_is_lost();
  return 0;
}
