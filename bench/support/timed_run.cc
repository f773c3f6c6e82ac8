#include "bench/support/timed_run.h"

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <numeric>
#include <string>
#include <thread>

#include "bench/support/error.h"
#include "bench/support/machine.h"

namespace grain::bench {

uint64_t timing::total() const {
  return std::accumulate(operations.begin(), operations.end(), uint64_t{0});
}

double timing::per_microsecond() const { return static_cast<double>(total()) / seconds / 1e6; }

timing timed_run(unsigned threads, double seconds, const thread_body& body) {
  using clock = std::chrono::steady_clock;
  timing result{std::vector<uint64_t>(threads)};
  stop_flag stop;
  std::atomic<unsigned> absent{threads};
  std::mutex mutex;  // guards all below it
  std::condition_variable changed;
  clock::time_point start = clock::time_point::max();
  clock::time_point end = clock::time_point::min();
  bool started = false;
  std::exception_ptr failure;

  const auto fail = [&](const std::exception_ptr& cause) {
    const std::lock_guard guard(mutex);
    failure = cause;
    changed.notify_one();
  };
  const auto work = [&](unsigned thread) {
    pin_thread(thread);
    if (--absent == 0) {
      const std::lock_guard guard(mutex);
      started = true;
      changed.notify_one();
    }
    while (absent != 0 && !stop.raised()) std::this_thread::yield();
    const auto began = clock::now();
    try {
      result.operations[thread] = body(thread, stop);
    } catch (...) {
      fail(std::current_exception());
    }
    const auto ended = clock::now();
    const std::lock_guard guard(mutex);
    start = std::min(start, began);
    end = std::max(end, ended);
  };

  allowed_cpus();  // before a pinned thread can be the first to ask
  std::vector<std::thread> workers;
  try {
    for (unsigned thread = 0; thread < threads; ++thread) workers.emplace_back(work, thread);
  } catch (const std::exception& cause) {
    fail(std::make_exception_ptr(
        error("cannot start " + std::to_string(threads) + " threads: " + cause.what())));
  }
  {
    std::unique_lock lock(mutex);
    changed.wait(lock, [&] { return started || failure; });
    changed.wait_for(lock, std::chrono::duration<double>(seconds), [&] { return bool{failure}; });
  }
  stop.raise();
  for (std::thread& worker : workers) worker.join();
  if (failure) std::rethrow_exception(failure);
  result.seconds = std::chrono::duration<double>(end - start).count();
  return result;
}

}  // namespace grain::bench
