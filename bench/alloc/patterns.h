// Patterns of allocation. An operation is one allocate() and one deallocate().
//
// Every block is written when it is allocated and checked when it is freed, as a program would use
// it. Its last byte is written too, so that all of it is resident.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <thread>
#include <vector>

#include "bench/alloc/scenario.h"
#include "bench/alloc/stopwatch.h"
#include "bench/support/error.h"
#include "bench/support/random.h"
#include "bench/support/timed_run.h"

namespace grain::bench {

template <class Alloc>
class patterns {
 public:
  // Each thread keeps 4096 blocks of 64 bytes, and replaces a burst of them at a time.
  static figures fixed(settings how) {
    constexpr size_t size = 64;
    constexpr size_t live = 4096;
    return on_each_thread(how, [](unsigned thread, const stop_flag& stop, stopwatch& watch) {
      rng random(thread);
      std::vector<void*> blocks(live);
      for (void*& block : blocks) block = make(size);
      uint64_t count = 0;
      for (; !stop.raised(); count += burst_length, watch.lap()) {
        void** some = &blocks[random.below(live - burst_length)];
        for (unsigned i = 0; i < burst_length; ++i) drop(some[i], size);
        for (unsigned i = 0; i < burst_length; ++i) some[i] = make(size);
      }
      for (void* block : blocks) drop(block, size);
      return count;
    });
  }

  // Each thread allocates 8 MiB of tree nodes, then frees them all in a random order.
  static figures waves(settings how) {
    constexpr size_t size = 512;
    constexpr size_t align = 64;
    constexpr size_t live = 16384;
    std::vector<uint32_t> order(live);
    std::iota(order.begin(), order.end(), 0);
    rng random(0);
    for (size_t i = 1; i < live; ++i) std::swap(order[i], order[random.below(i + 1)]);
    return on_each_thread(how, [&](unsigned /*thread*/, const stop_flag& stop, stopwatch& watch) {
      std::vector<void*> blocks(live);
      uint64_t count = 0;
      for (; !stop.raised(); count += live) {
        for (size_t i = 0; i < live; watch.lap()) {
          for (const size_t end = i + 2 * size_t{burst_length}; i < end; ++i)
            blocks[i] = make(size, align);
        }
        for (size_t i = 0; i < live; watch.lap()) {
          for (const size_t end = i + 2 * size_t{burst_length}; i < end; ++i) {
            drop(blocks[order[i]], size, align);
          }
        }
      }
      return count;
    });
  }

  // Each thread keeps 32768 blocks of 8 to 4095 bytes, and replaces one at random.
  static figures mixed(settings how) {
    std::vector<assortment> sets = assortments(how.threads, 32768);
    return on_each_thread(how, [&](unsigned thread, const stop_flag& stop, stopwatch& watch) {
      uint64_t count = 0;
      for (; !stop.raised(); count += burst_length, watch.lap()) sets[thread].replace_some();
      return count;
    });
  }

  // The same with 8192 blocks, but a new thread takes them over after every 2048 operations.
  static figures threads(settings how) {
    constexpr unsigned bursts = 2048 / burst_length;
    std::vector<assortment> sets = assortments(how.threads, 8192);
    return on_each_thread(how, [&](unsigned thread, const stop_flag& stop, stopwatch& watch) {
      uint64_t count = 0;
      for (; !stop.raised(); count += uint64_t{bursts} * burst_length) {
        std::thread([&] {
          watch.restart();
          for (unsigned i = 0; i < bursts; ++i, watch.lap()) sets[thread].replace_some();
        }).join();
      }
      return count;
    });
  }

  // Threads pair up. One allocates blocks of 64 bytes, and the other frees them.
  static figures handoff(settings how) {
    how.threads += how.threads % 2;
    std::vector<channel> channels(how.threads / 2);
    return on_each_thread(how, [&](unsigned thread, const stop_flag& stop, stopwatch& watch) {
      channel& shared = channels[thread / 2];
      return thread % 2 == 0 ? shared.produce(stop, watch) : shared.consume(stop, watch);
    });
  }

  // Each thread writes to small blocks of its own. It is slow if the allocator gives two threads
  // parts of one cache line.
  static figures active_sharing(settings how) {
    return on_each_thread(how, [](unsigned /*thread*/, const stop_flag& stop, stopwatch& watch) {
      return count_in_small_blocks(stop, watch);
    });
  }

  // The same, but each thread first frees blocks that one other thread allocated and dealt out in
  // turn. It is slow if the allocator lets each thread reuse those.
  static figures passive_sharing(settings how) {
    std::vector<void*> dealt(size_t{how.threads} * burst_length);
    return measure(how, [&](double seconds, stopwatch* watches) {
      for (void*& block : dealt) block = make(small_size);
      return timed_run(how.threads, seconds, [&](unsigned thread, const stop_flag& stop) {
        for (size_t i = thread; i < dealt.size(); i += how.threads) drop(dealt[i], small_size);
        return count_in_small_blocks(stop, watches[thread]);
      });
    });
  }

 private:
  static constexpr size_t small_size = 16;

  static void* make(size_t size, size_t align = 8) {
    auto* block = static_cast<char*>(Alloc().allocate(size, align));
    if (block == nullptr) fail("out of memory");
    block[size - 1] = 0;
    *reinterpret_cast<void**>(block) = block;
    return block;
  }

  static void drop(void* block, size_t size, size_t align = 8) {
    if (*static_cast<void**>(block) != block) fail("a block in use was overwritten");
    Alloc().deallocate(block, size, align);
  }

  [[noreturn, gnu::noinline]] static void fail(const char* cause) { throw error(cause); }

  // Allocates a burst of small blocks, counts in each of them many times, and frees them.
  static uint64_t count_in_small_blocks(const stop_flag& stop, stopwatch& watch) {
    constexpr unsigned passes = 16;
    std::array<void*, burst_length> blocks{};
    uint64_t count = 0;
    for (; !stop.raised(); count += burst_length, watch.lap()) {
      for (void*& block : blocks) block = make(small_size);
      for (unsigned pass = 0; pass < passes; ++pass) {
        for (void* block : blocks) {
          volatile unsigned char& counter = static_cast<unsigned char*>(block)[small_size - 1];
          counter = counter + 1;
        }
      }
      for (void* block : blocks) drop(block, small_size);
    }
    return count;
  }

  // Blocks whose sizes are spread evenly over the powers of two. They last until the process ends.
  struct alignas(128) assortment {
    struct slot {
      void* block = nullptr;
      size_t size = 0;
    };

    void replace_some() {
      for (unsigned i = 0; i < burst_length; ++i) {
        const uint64_t bits = random.next();
        slot& chosen = slots[bits & (slots.size() - 1)];
        drop(chosen.block, chosen.size);
        chosen = make_slot(bits);
      }
    }

    static slot make_slot(uint64_t bits) {
      const size_t size = assorted_size(bits);
      return {make(size), size};
    }

    std::vector<slot> slots;
    rng random;
  };

  static std::vector<assortment> assortments(unsigned count, size_t blocks) {
    std::vector<assortment> sets;
    for (unsigned i = 0; i < count; ++i) {
      sets.push_back({std::vector<typename assortment::slot>(blocks), rng(i)});
    }
    // Filled by threads like those that will use them.
    timed_run(count, 0, [&](unsigned thread, const stop_flag& /*stop*/) {
      for (auto& slot : sets[thread].slots)
        slot = assortment::make_slot(sets[thread].random.next());
      return uint64_t{0};
    });
    return sets;
  }

  // A ring of batches, each on cache lines of its own.
  class channel {
   public:
    uint64_t produce(const stop_flag& stop, stopwatch& watch) {
      work(produced_, false, stop, watch, [](void*& block) { block = make(size); });
      return 0;  // An operation counts when it is complete.
    }

    uint64_t consume(const stop_flag& stop, stopwatch& watch) {
      return work(consumed_, true, stop, watch, [](void* block) { drop(block, size); });
    }

   private:
    static constexpr size_t size = 64;

    struct alignas(128) batch {
      std::atomic<bool> full{false};
      std::array<void*, 8 * size_t{burst_length}> blocks{};
    };

    template <class Step>
    uint64_t work(size_t& position, bool wants_full, const stop_flag& stop, stopwatch& watch,
                  const Step& step) {
      uint64_t count = 0;
      while (!stop.raised()) {
        batch& next = ring_[position % ring_.size()];
        // Acquire: pairs with the other thread's release below, for the batch and its blocks.
        if (next.full.load(std::memory_order_acquire) != wants_full) {
          std::this_thread::yield();
          continue;
        }
        watch.restart();
        for (size_t i = 0; i < next.blocks.size(); watch.lap()) {
          for (const size_t end = i + 2 * size_t{burst_length}; i < end; ++i) step(next.blocks[i]);
        }
        next.full.store(!wants_full, std::memory_order_release);  // Pairs with the acquire above.
        count += next.blocks.size();
        ++position;
      }
      return count;
    }

    alignas(128) size_t produced_ = 0;
    alignas(128) size_t consumed_ = 0;
    std::array<batch, 64> ring_;
  };
};

}  // namespace grain::bench
