// Who gets a lock next, and threads that migrate. The fake host says when a waiter is asleep.
#include <grain/sync/cohort_lock.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/per_core_counter.h>
#include <grain/sync/rw_lock.h>
#include <grain/sync/seq_rw_lock.h>

#include <doctest/doctest.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <functional>
#include <list>
#include <map>
#include <mutex>
#include <set>
#include <shared_mutex>
#include <string>

#include "tests/support/threads.h"
#include "tests/sync/fake_host.h"

namespace grain::test {
namespace {

// Threads that arrive at a held lock one after another, and sign a list once inside.
class line {
 public:
  // Each returns once its thread has gone to sleep.
  void add_writer(char name, auto& lock, int cpu = 0) {
    add(cpu, [this, name, &lock] {
      const std::lock_guard guard(lock);
      order_ += name;
    });
  }
  void add_reader(char name, auto& lock) {
    add(0, [this, name, &lock] {
      const std::shared_lock guard(lock);
      order_ += name;
    });
  }
  void add(int cpu, const std::function<void()>& body) {
    std::atomic<bool>& asleep = signals_.emplace_back(false);
    threads_.emplace_back([&asleep, cpu, body] {
      fake_host::cpu = cpu;
      fake_host::sleep_signal = &asleep;
      body();
    });
    while (!asleep) usleep(1);
  }

  std::string order() {
    threads_.clear();
    return order_;
  }

 private:
  std::string order_;
  std::list<std::atomic<bool>> signals_;
  std::vector<std::jthread> threads_;
};

TEST_CASE("mcs_lock serves waiters in order, and a newcomer last") {
  mcs_lock lock;
  line waiters;
  lock.lock();
  CHECK(!lock.has_waiters());
  for (const char name : std::string("abcdefgh")) waiters.add_writer(name, lock);
  CHECK(lock.has_waiters());
  std::thread([&] { lock.unlock(); }).join();
  const std::lock_guard again(lock);
  CHECK(waiters.order() == "abcdefgh");
}

TEST_CASE("mcs_lock wakes its sleepers, without waiting for a time limit") {
  mcs_lock lock;
  line waiters;
  int served = 0;
  lock.lock();
  for (int i = 0; i < 3; ++i) {
    waiters.add(0, [&] {
      fake_host::sleeps_for_ever = true;
      const std::lock_guard guard(lock);
      ++served;
    });
  }
  lock.unlock();
  waiters.order();
  CHECK(served == 3);
}

TEST_CASE_TEMPLATE("a waiting writer keeps new readers out", Lock, rw_lock, seq_rw_lock) {
  Lock lock;
  line waiters;
  lock.lock_shared();
  waiters.add_writer('W', lock);
  CHECK(!lock.try_lock_shared());
  waiters.add_reader('r', lock);
  lock.unlock_shared();
  CHECK(waiters.order() == "Wr");
}

TEST_CASE("later writers do not starve a reader of rw_lock") {
  rw_lock lock;
  line waiters;
  lock.lock();
  waiters.add_writer('A', lock);
  waiters.add_reader('r', lock);
  waiters.add_writer('B', lock);
  lock.unlock();
  CHECK(waiters.order() == "ArB");
}

TEST_CASE("rw_lock counts readers that leave from another CPU") {
  rw_lock lock;
  for (int readers = 1; readers <= 100; ++readers) {
    for (int i = 0; i < readers; ++i) REQUIRE(lock.try_lock_shared());
    for (int i = 0; i < readers; ++i) {
      REQUIRE(!lock.try_lock());
      lock.unlock_shared();
    }
    REQUIRE(lock.try_lock());
    lock.unlock();
  }
}

// The stripe that a reader on each CPU counts itself in, as the 128 bytes of the lock that change.
template <unsigned Stripes>
std::vector<size_t> stripes_of_cpus() {
  basic_rw_lock<Stripes> lock;
  const auto bytes = [&] { return std::string(reinterpret_cast<char*>(&lock), sizeof(lock)); };
  const std::shared_lock first(lock);
  const std::shared_lock overlapping(lock);
  std::vector<size_t> stripes;
  for (fake_host::cpu = 0; fake_host::cpu < int{fake_host::cpus}; ++fake_host::cpu) {
    const std::string before = bytes();
    const std::shared_lock reader(lock);
    const std::string after = bytes();
    const auto changed = std::mismatch(before.begin(), before.end(), after.begin()).first;
    stripes.push_back(static_cast<size_t>(changed - before.begin()) / 128);
  }
  fake_host::cpu = fake_host::anywhere;
  return stripes;
}

TEST_CASE("no stripe of rw_lock serves two nodes, if there are enough") {
  for (const auto& stripes : {stripes_of_cpus<10>(), stripes_of_cpus<23>()}) {
    std::map<size_t, size_t> node_of_stripe;
    for (size_t cpu = 0; cpu < stripes.size(); ++cpu) {
      const size_t node = cpu % fake_host::nodes;
      CHECK(node_of_stripe.emplace(stripes[cpu], node).first->second == node);
    }
  }
  const std::vector<size_t> used = stripes_of_cpus<20>();
  CHECK(std::set(used.begin(), used.end()).size() == 20);
}

// Three remote waiters, in capitals, come second, third and last among nine local ones.
template <class Lock>
std::string cohort_order() {
  constexpr int remote_node = 9;  // Beyond the lock's cohorts.
  Lock lock;
  line waiters;
  lock.lock();
  int cpu = 0;
  for (const char name : std::string("aXYbcdefghiZ")) {
    cpu = (cpu + int{fake_host::nodes}) % int{fake_host::cpus};
    waiters.add_writer(name, lock, name >= 'a' ? cpu : cpu + remote_node);
  }
  lock.unlock();
  return waiters.order();
}

TEST_CASE("cohort_lock stays on a node, for a bounded number of hand-overs") {
  CHECK(cohort_order<cohort_lock>() == "abcdefghiXYZ");
  CHECK(cohort_order<basic_cohort_lock<4>>() == "abcdeXYZfghi");
  CHECK(cohort_order<basic_cohort_lock<0>>().starts_with("aX"));
}

TEST_CASE_TEMPLATE("threads may migrate at any moment", Lock, cohort_lock, basic_cohort_lock<2, 2>,
                   rw_lock, seq_rw_lock) {
  Lock lock;
  int count = 0;
  std::atomic<int> overlaps{0};
  constexpr int turns = 5000;
  run_threads(8, std::function([&](int) {
                for (int turn = 0; turn < turns; ++turn) {
                  if constexpr (shared_lockable<Lock>) {
                    const std::shared_lock guard(lock);
                    const int before = count;
                    if (turn % 500 == 0) usleep(1);
                    if (count != before) ++overlaps;
                  }
                  const std::lock_guard guard(lock);
                  const int before = count;
                  if (turn % 500 == 0) usleep(1);
                  count = before + 1;
                }
              }));
  CHECK(overlaps == 0);
  CHECK(count == 8 * turns);
}

// Adds 4 * 50000 from four threads.
void add_concurrently(per_core_counter& counter, bool out_of_memory) {
  run_threads(4, std::function([&](int) {
                fake_host::out_of_memory = out_of_memory;
                for (int turn = 0; turn < 50'000; ++turn) {
                  counter.add(3);
                  counter.add(-2);
                }
              }));
}

TEST_CASE("per_core_counter is exact across migration, and gives its memory back") {
  const size_t before = fake_host::mapped_bytes;
  for (const bool reserved : {false, true}) {
    per_core_counter counter;
    counter.add(-7);
    CHECK(counter.sum() == -7);
    CHECK(fake_host::mapped_bytes == before);
    if (reserved) {
      run_threads(4, std::function([&](int) { CHECK(counter.reserve()); }));
      // A page for each node, and one for the directory.
      CHECK(fake_host::mapped_bytes - before == (fake_host::nodes + 1) * GRAIN_HOST_PAGE);
    }
    add_concurrently(counter, false);
    CHECK(counter.sum() == 200'000 - 7);
  }
  CHECK(fake_host::mapped_bytes == before);
}

TEST_CASE("per_core_counter loses nothing without memory") {
  per_core_counter counter;
  fake_host::out_of_memory = true;
  CHECK(!counter.reserve());
  fake_host::out_of_memory = false;
  add_concurrently(counter, true);
  CHECK(counter.reserve());
  counter.add(INT64_MAX);
  counter.add(-INT64_MAX);
  CHECK(counter.sum() == 200'000);
}

// Hands out the one block that it was given, which must be of just the size asked for.
struct block_allocator {
  void* allocate(size_t size, size_t /*align*/) const noexcept {
    return size == size_t{fake_host::cpus} * 128 ? block : nullptr;
  }
  void deallocate(void* /*p*/, size_t /*size*/, size_t /*align*/) const noexcept {}
  void* block;
};

TEST_CASE("per_core_counter gives each CPU 128 bytes from its allocator") {
  alignas(128) uint64_t words[fake_host::cpus][16];
  basic_per_core_counter counter(block_allocator{words});
  REQUIRE(counter.reserve());
  for (unsigned cpu = 0; cpu < fake_host::cpus; ++cpu) {
    fake_host::cpu = static_cast<int>(cpu);
    counter.add(cpu);
    CHECK(words[cpu][0] == cpu);
  }
  fake_host::cpu = fake_host::anywhere;
}

}  // namespace
}  // namespace grain::test
