#include "clients/erlang/reaper.h"

#include <erl_nif.h>
#include <grain/alloc/slab_allocator.h>
#include <pthread.h>

#include <new>
#include <utility>

namespace grain::erlang {
namespace {

constexpr size_t largest_quick_block = size_t{256} << 10;

// None of these has a destructor, so the thread may still run while the process exits.
pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t has_work = PTHREAD_COND_INITIALIZER;
remains* tables = nullptr;
remains* blocks = nullptr;  // Those with no table.
bool is_started = false;

void free_all(remains*& list) noexcept {
  pthread_mutex_lock(&mutex);
  remains* next = std::exchange(list, nullptr);
  pthread_mutex_unlock(&mutex);
  while (next != nullptr) {
    remains* block = std::exchange(next, next->next);
    grain_table_destroy(block->table);
    slab_allocator().deallocate(block, block->size, block->alignment);
  }
}

[[noreturn]] void* reap(void* /*unused*/) noexcept {
  for (;;) {
    pthread_mutex_lock(&mutex);
    while (tables == nullptr && blocks == nullptr) pthread_cond_wait(&has_work, &mutex);
    pthread_mutex_unlock(&mutex);
    free_all(blocks);
    free_all(tables);
  }
}

bool is_too_long_here(size_t size) noexcept {
  return size > largest_quick_block && enif_thread_type() == ERL_NIF_THR_NORMAL_SCHEDULER;
}

bool start_thread() noexcept {
  // This keeps the library loaded, even if it never makes another table.
  grain_table* first = nullptr;
  if (grain_table_create(nullptr, &first) != GRAIN_OK) return false;
  grain_table_destroy(first);

  pthread_t thread;
  if (pthread_create(&thread, nullptr, reap, nullptr) != 0) return false;
  pthread_setname_np(thread, "grain_reaper");
  pthread_detach(thread);
  return true;
}

}  // namespace

bool start_reaper() noexcept {
  pthread_mutex_lock(&mutex);
  const bool runs = is_started = is_started || start_thread();
  pthread_mutex_unlock(&mutex);
  return runs;
}

void reap_later(remains* block) noexcept {
  pthread_mutex_lock(&mutex);
  block->next = std::exchange(block->table != nullptr ? tables : blocks, block);
  pthread_mutex_unlock(&mutex);
  pthread_cond_signal(&has_work);
}

void reap_blocks() noexcept { free_all(blocks); }

void* allocate(void* /*context*/, size_t size, size_t alignment) noexcept {
  // Or large blocks could pile up without bound while the reaper is busy with a table.
  if (size > largest_quick_block && !is_too_long_here(size)) reap_blocks();
  return slab_allocator().allocate(size, alignment);
}

void deallocate(void* /*context*/, void* block, size_t size, size_t alignment) noexcept {
  if (is_too_long_here(size)) {
    return reap_later(::new (block) remains{nullptr, size, alignment});
  }
  slab_allocator().deallocate(block, size, alignment);
}

}  // namespace grain::erlang
