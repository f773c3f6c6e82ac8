/* Locks, memory reclamation and a counter, for C and for the runtimes of other languages.
 * docs/c.md is their manual.
 *
 * Each type is a struct of a fixed size that may lie anywhere: in static data, on the stack, or in
 * a block from malloc. Zero bytes make a free lock, an empty list or a counter at 0, and so do the
 * type's _INIT macro and its _init call. Once it has been used, an object must not be copied or
 * moved. Only a counter has to be destroyed.
 *
 * Any thread may make any call, with no set-up. No call but grain_counter_reserve can fail. Misuse
 * panics, which ends the program with a message that names the cause. A pointer may be NULL only
 * where that is said.
 */
#pragma once

/* NOLINTBEGIN(modernize-deprecated-headers, modernize-use-using): this header is C. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define GRAIN_DETAIL_STORAGE(size, align) alignas(align) unsigned char grain_detail_bytes[size]
extern "C" {
#else
#define GRAIN_DETAIL_STORAGE(size, align) _Alignas(align) unsigned char grain_detail_bytes[size]
#endif

/* clang-format off */
#define GRAIN_TATAS_INIT {{0}}
#define GRAIN_MCS_INIT {{0}}
#define GRAIN_RW_INIT {{0}}
#define GRAIN_SEQ_INIT {{0}}
#define GRAIN_QSBR_LIST_INIT {{0}}
#define GRAIN_COUNTER_INIT {{0}}
/* clang-format on */

/* Locks. None is recursive. A waiter spins briefly, and then yields or sleeps. Each _try_ call
 * returns whether it took the lock, and never waits. Unlocking a free lock panics. */

/* The test-and-test-and-set lock: the smallest, and the cheapest when no thread has to wait. It
 * serves waiters in no order. */
typedef struct grain_tatas {
  GRAIN_DETAIL_STORAGE(1, 1);
} grain_tatas;

void grain_tatas_init(grain_tatas* lock);
void grain_tatas_lock(grain_tatas* lock);
bool grain_tatas_try_lock(grain_tatas* lock);
void grain_tatas_unlock(grain_tatas* lock);

/* The MCS queue lock: it serves waiters in order, and they sleep until their turn. The caller needs
 * no queue node. grain_mcs_try_lock also fails while any thread waits. */
typedef struct grain_mcs {
  GRAIN_DETAIL_STORAGE(24, 8);
} grain_mcs;

void grain_mcs_init(grain_mcs* lock);
void grain_mcs_lock(grain_mcs* lock);
bool grain_mcs_try_lock(grain_mcs* lock);
void grain_mcs_unlock(grain_mcs* lock);

/* The readers-writer lock: it admits one writer or any number of readers, and starves neither. */
typedef struct grain_rw {
  GRAIN_DETAIL_STORAGE(1280, 8);
} grain_rw;

void grain_rw_init(grain_rw* lock);

/* For a writer. */
void grain_rw_lock(grain_rw* lock);
bool grain_rw_try_lock(grain_rw* lock);
void grain_rw_unlock(grain_rw* lock);

/* For a reader. A waiting writer keeps new readers out, so a thread must not take the lock twice.
 * Only a debug build of grain notices an unlock when there is no reader. */
void grain_rw_lock_shared(grain_rw* lock);
bool grain_rw_try_lock_shared(grain_rw* lock);
void grain_rw_unlock_shared(grain_rw* lock);

/* The sequence lock: writers exclude each other, and a reader copies the data and then checks that
 * no writer came in between. Below, `shared` points to the data that the lock guards, and `copy` to
 * the caller's own bytes. They may have any alignment, must not overlap, and may be NULL if `size`
 * is 0. */
typedef struct grain_seq {
  GRAIN_DETAIL_STORAGE(8, 8);
} grain_seq;

void grain_seq_init(grain_seq* lock);

/* Copies the data as some writer left it. It takes the lock only if writers have kept it from
 * doing so for long. The caller must not hold the lock. */
void grain_seq_read(grain_seq* lock, void* copy, const void* shared, size_t size);

/* Takes the lock, replaces the data and unlocks. */
void grain_seq_write(grain_seq* lock, void* shared, const void* copy, size_t size);

/* For a writer that takes several steps. It may read the data directly. */
void grain_seq_lock(grain_seq* lock);
bool grain_seq_try_lock(grain_seq* lock);
void grain_seq_unlock(grain_seq* lock);

/* How the holder changes the data: a plain assignment would race with readers. It panics if the
 * lock is free. */
void grain_seq_store(grain_seq* lock, void* shared, const void* copy, size_t size);

/* Starts a read of several steps, and returns the lock's version. It never waits: if a writer holds
 * the lock, the read will not be valid. */
uint64_t grain_seq_read_begin(const grain_seq* lock);

/* Copies data that a writer may be changing. The copy may be torn, so use it only after
 * grain_seq_validate has returned true. */
void grain_seq_load(void* copy, const void* shared, size_t size);

/* Whether nobody has held the lock since grain_seq_read_begin returned `version`. */
bool grain_seq_validate(const grain_seq* lock, uint64_t version);

/* Takes the lock if nobody has held it since then, so that what was loaded still stands. */
bool grain_seq_try_upgrade(grain_seq* lock, uint64_t version);

/* Quiescent-state-based reclamation (QSBR) frees objects that readers reach without a lock. */

/* A stretch of one thread's code in which it may use such objects. It needs no initializer. */
typedef struct grain_qsbr_section {
  GRAIN_DETAIL_STORAGE(32, 8);
} grain_qsbr_section;

/* Nothing that the thread can reach from now on is reclaimed before the section ends. Sections
 * nest, each in a struct of its own. An open one delays all reclamation in the process, so end it
 * before sleeping. */
void grain_qsbr_begin(grain_qsbr_section* section);

/* Panics if the section is not open, or began on another thread. A debug build of grain also panics
 * if an inner section is still open. */
void grain_qsbr_end(grain_qsbr_section* section);

/* Declares that the thread holds no pointer that it has read in this section, which stays open. It
 * does nothing while another section is open on the thread. */
void grain_qsbr_quiescent(grain_qsbr_section* section);

/* Waits for a grace period: until each section that is open now has ended or been quiescent. It
 * panics inside a section or a table's callback, where it would never return. */
void grain_qsbr_synchronize(void);

/* A grace period that the caller polls instead of waiting for it. */
typedef struct grain_qsbr_period {
  GRAIN_DETAIL_STORAGE(8, 8);
} grain_qsbr_period;

/* It interrupts every running thread of the process, so start one for a batch of objects. */
void grain_qsbr_period_start(grain_qsbr_period* period);

/* Never waits. Act on the first true: a later call may return false again for a while. */
bool grain_qsbr_period_elapsed(const grain_qsbr_period* period);

/* A member of each object that may be retired. It needs no initializer, and readers must not touch
 * it. */
typedef struct grain_qsbr_node {
  GRAIN_DETAIL_STORAGE(sizeof(void*), sizeof(void*));
} grain_qsbr_node;

/* Objects that wait for a grace period, to be freed after it. */
typedef struct grain_qsbr_list {
  GRAIN_DETAIL_STORAGE(48, 8);
} grain_qsbr_list;

/* Frees the object that holds `node`. It may retire others. It must return: no longjmp and no
 * exception. `context` is the caller's, and may be NULL. */
typedef void (*grain_qsbr_reclaimer)(void* context, grain_qsbr_node* node);

void grain_qsbr_list_init(grain_qsbr_list* list);

/* Queues an object that new readers can no longer reach. It never allocates or waits. */
void grain_qsbr_retire(grain_qsbr_list* list, grain_qsbr_node* node);

/* Calls `reclaim` for objects whose grace period is over, and returns how many. It starts a new
 * period if at least `batch` objects are queued. It never waits. */
size_t grain_qsbr_collect(grain_qsbr_list* list, size_t batch, grain_qsbr_reclaimer reclaim,
                          void* context);

/* How many objects are retired and not yet reclaimed. */
size_t grain_qsbr_backlog(const grain_qsbr_list* list);

/* Reclaims everything now. No reader may be left, and no other thread may be using the list. */
void grain_qsbr_drain(grain_qsbr_list* list, grain_qsbr_reclaimer reclaim, void* context);

/* The per-core counter. */

/* A sum that many threads can add to without sharing a cache line. When two first collide on it, it
 * allocates a cell for each CPU. With no memory for those it is slower, and still exact. */
typedef struct grain_counter {
  GRAIN_DETAIL_STORAGE(32, 8);
} grain_counter;

void grain_counter_init(grain_counter* counter);

/* Frees the cells, and leaves the counter at 0. No other call on it may be under way. NULL is
 * ignored. */
void grain_counter_destroy(grain_counter* counter);

/* `amount` may be negative. It orders no other access to memory. */
void grain_counter_add(grain_counter* counter, int64_t amount);

/* Counts every addition that happened before the call, and any of those under way. It wraps round
 * as an unsigned sum would. */
int64_t grain_counter_sum(const grain_counter* counter);

/* Allocates the cells now, so that no addition will. False if there is no memory; the counter works
 * all the same. */
bool grain_counter_reserve(grain_counter* counter);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-deprecated-headers, modernize-use-using) */
