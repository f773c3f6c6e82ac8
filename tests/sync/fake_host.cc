#include "tests/sync/fake_host.h"

#include <grain/lib/host.h>
#include <grain/lib/thread.h>

#include <pthread.h>

#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <mutex>
#include <thread>

namespace host = grain::test::fake_host;

namespace {

thread_local void* own_word;

struct sleeper {
  const uint32_t* word;
  sleeper* next;
  bool woken = false;
  std::condition_variable bell = {};
};
std::mutex sleepers_mutex;
sleeper* sleepers = nullptr;

}  // namespace

void grain_host_panic(const char* message) noexcept {
  std::fputs(message, stderr);
  std::abort();
}

void* grain_host_map(size_t size, size_t align, int /*node*/) noexcept {
  void* pages = host::out_of_memory ? nullptr : std::aligned_alloc(align, size);
  if (pages == nullptr) return nullptr;
  host::mapped_bytes += size;
  return std::memset(pages, 0xa5, size);
}

void grain_host_unmap(void* pages, size_t size) noexcept {
  host::mapped_bytes -= size;
  std::free(pages);
}

grain_host_place grain_host_extent() noexcept { return {host::cpus, host::nodes}; }

grain_host_place grain_host_here() noexcept {
  thread_local unsigned walk = 1;
  walk = walk * 1664525 + 1013904223;
  const unsigned cpu =
      host::cpu == host::anywhere ? (walk >> 16) % host::cpus : static_cast<unsigned>(host::cpu);
  return {cpu, cpu % host::nodes};
}

unsigned grain_host_node_of(unsigned cpu) noexcept { return cpu % host::nodes; }

void** grain_host_thread() noexcept { return &own_word; }

ptrdiff_t grain_host_thread_offset() noexcept {
  return reinterpret_cast<intptr_t>(&own_word) -
         reinterpret_cast<intptr_t>(__builtin_thread_pointer());
}

bool grain_host_at_thread_exit(void (*hook)()) noexcept {
  static const pthread_key_t key = [] {
    pthread_key_t made{};
    pthread_key_create(&made, [](void* stored) { reinterpret_cast<void (*)()>(stored)(); });
    return made;
  }();
  return !host::refuses_exit_hook && pthread_setspecific(key, reinterpret_cast<void*>(hook)) == 0;
}

void grain_host_yield() noexcept { std::this_thread::yield(); }

void grain_host_wait(const uint32_t* word, uint32_t expected, uint64_t timeout_ns) noexcept {
  std::unique_lock lock(sleepers_mutex);
  if (__atomic_load_n(word, __ATOMIC_RELAXED) != expected) return;
  sleeper self{word, sleepers};
  sleepers = &self;
  if (host::sleep_signal != nullptr) *host::sleep_signal = true;
  const auto woken = [&] { return self.woken; };
  if (timeout_ns == 0 || host::sleeps_for_ever) {
    self.bell.wait(lock, woken);
  } else {
    self.bell.wait_for(lock, std::chrono::nanoseconds(timeout_ns), woken);
  }
  sleeper** link = &sleepers;
  while (*link != &self) link = &(*link)->next;
  *link = self.next;
}

void grain_host_wake(const uint32_t* word) noexcept {
  const std::lock_guard guard(sleepers_mutex);
  for (sleeper* each = sleepers; each != nullptr; each = each->next) {
    if (each->word != word) continue;
    each->woken = true;
    each->bell.notify_one();
  }
}

bool grain_host_barrier() noexcept { return false; }
