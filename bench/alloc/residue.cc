#include "bench/alloc/residue.h"

#include <pthread.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <span>
#include <thread>
#include <vector>

#include "bench/alloc/scenario.h"
#include "bench/support/machine.h"
#include "bench/support/random.h"

namespace grain::bench {
namespace {

constexpr size_t all_blocks = 131072;
constexpr size_t one_survives_in = 20;

struct slot {
  void* block;
  size_t size;
};

// An exception would leave the other threads at the barrier.
[[noreturn]] void give_up(const char* cause) {
  std::puts(cause);
  std::fflush(stdout);
  std::_Exit(1);
}

void fill(std::span<slot> slots, rng& random) {
  for (slot& each : slots) {
    each.size = assorted_size(random.next());
    each.block = linked_allocator::allocate(each.size, 8);
    if (each.block == nullptr) give_up("out of memory");
    std::memset(each.block, 1, each.size);
  }
}

void thin(std::span<slot> slots, rng& random, survivors which) {
  for (size_t i = 0; i < slots.size() - slots.size() / one_survives_in; ++i) {
    if (which == survivors::scattered)
      std::swap(slots[i], slots[i + random.below(slots.size() - i)]);
    linked_allocator::deallocate(slots[i].block, slots[i].size, 8);
  }
}

void work_lightly(double seconds, rng& random) {
  using clock = std::chrono::steady_clock;
  const auto end = clock::now() + std::chrono::duration<double>(seconds);
  for (slot burst[burst_length]; clock::now() < end;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
    fill(burst, random);
    for (const slot& each : burst) linked_allocator::deallocate(each.block, each.size, 8);
  }
}

}  // namespace

residue measure_residue(settings how, survivors which) {
  const unsigned threads = how.threads;
  std::vector slots(threads, std::vector<slot>(all_blocks / threads));
  pthread_barrier_t barrier;
  pthread_barrier_init(&barrier, nullptr, threads);
  uint64_t before = 0;
  uint64_t unasked = 0;
  uint64_t purged = 0;

  // The threads live on while they are measured, so their caches count.
  const auto work = [&](unsigned thread) {
    const auto measure_together = [&](uint64_t& bytes) {
      pthread_barrier_wait(&barrier);
      if (thread == 0) bytes = resident_bytes();
      pthread_barrier_wait(&barrier);
    };
    rng random(thread);
    pin_thread(thread);
    measure_together(before);
    fill(slots[thread], random);
    pthread_barrier_wait(&barrier);
    thin(slots[thread], random, which);
    work_lightly(4 * how.seconds, random);
    measure_together(unasked);
    linked_allocator::purge();
    measure_together(purged);
  };

  allowed_cpus();  // before a pinned thread can be the first to ask
  std::vector<std::thread> workers;
  try {
    for (unsigned thread = 0; thread < threads; ++thread) workers.emplace_back(work, thread);
  } catch (const std::exception&) {
    give_up("cannot start so many threads");
  }
  for (std::thread& worker : workers) worker.join();
  pthread_barrier_destroy(&barrier);
  const auto growth = [before](uint64_t bytes) { return bytes > before ? bytes - before : 0; };
  return {growth(unasked), growth(purged)};
}

}  // namespace grain::bench
