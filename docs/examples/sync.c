/* A server's workers share a lock, a sequence lock, a counter and settings that QSBR frees. */
#include <grain/sync/sync.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

struct account {
  grain_mcs lock;
  long balance;
};

static struct account till = {GRAIN_MCS_INIT, 0};

static void deposit(struct account* account, long amount) {
  grain_mcs_lock(&account->lock);
  account->balance += amount;
  grain_mcs_unlock(&account->lock);
}

struct range {
  long low, high;
};

static grain_seq range_lock = GRAIN_SEQ_INIT;
static struct range range = {0, 100};

static struct range get_range(void) {
  struct range copy;
  grain_seq_read(&range_lock, &copy, &range, sizeof copy);
  return copy;
}

static void shift_range(long step) {
  grain_seq_lock(&range_lock);
  const struct range next = {range.low + step, range.high + step};
  grain_seq_store(&range_lock, &range, &next, sizeof next);
  grain_seq_unlock(&range_lock);
}

struct settings {
  grain_qsbr_node node; /* It is first, so its address is the object's. */
  long price;
};

static _Atomic(struct settings*) current;
static grain_qsbr_list retired = GRAIN_QSBR_LIST_INIT;

static void free_settings(void* context, grain_qsbr_node* node) {
  (void)context;
  free(node);
}

static long get_price(void) {
  grain_qsbr_section section;
  grain_qsbr_begin(&section);
  const long price = atomic_load(&current)->price;
  grain_qsbr_end(&section);
  return price;
}

static bool set_price(long price) {
  struct settings* fresh = malloc(sizeof *fresh);
  if (fresh == NULL) return false;
  fresh->price = price;
  struct settings* old = atomic_exchange(&current, fresh);
  if (old != NULL) grain_qsbr_retire(&retired, &old->node);
  grain_qsbr_collect(&retired, 64, free_settings, NULL);
  return true;
}

static void shut_down(void) { /* No reader is left. */
  grain_qsbr_drain(&retired, free_settings, NULL);
  free(atomic_load(&current));
}

static grain_counter requests = GRAIN_COUNTER_INIT;

enum { workers = 4, rounds = 1000, price = 3 };

static void* work(void* unused) {
  for (int i = 0; i < rounds; ++i) {
    const struct range seen = get_range();
    if (seen.high - seen.low != 100 || !set_price(price)) abort();
    shift_range(1);
    deposit(&till, get_price());
    grain_counter_add(&requests, 1);
  }
  return unused;
}

int main(void) {
  pthread_t threads[workers];
  for (int i = 0; i < workers; ++i) {
    if (pthread_create(&threads[i], NULL, work, NULL) != 0) return 1;
  }
  for (int i = 0; i < workers; ++i) pthread_join(threads[i], NULL);

  const long served = (long)grain_counter_sum(&requests);
  grain_counter_destroy(&requests);
  shut_down();
  printf("%ld requests paid %ld\n", served, till.balance);
  const bool right = served == (long)workers * rounds && till.balance == served * price &&
                     get_range().low == served;
  return right ? 0 : 1;
}
