// The delegation locks on real threads. tests/verify has their orderings, and migration.
#include <grain/sync/ccsynch_lock.h>
#include <grain/sync/hqd_lock.h>
#include <grain/sync/qd_lock.h>

#include <doctest/doctest.h>

#include <array>
#include <atomic>
#include <memory>
#include <thread>

#include "tests/support/panics.h"
#include "tests/support/probes.h"
#include "tests/support/threads.h"

namespace grain::test {
namespace {

static_assert(delegation_lock<qd_lock> && delegation_lock<hqd_lock> &&
              delegation_lock<ccsynch_lock> && !delegation_lock<mcs_lock>);
[[maybe_unused]] constinit qd_lock constant_qd;
[[maybe_unused]] constinit hqd_lock constant_hqd;
[[maybe_unused]] constinit ccsynch_lock constant_ccsynch;

// Each has room for four detached sections, on any machine.
constexpr int room = 4;
#define SMALL_LOCKS basic_qd_lock<room>, basic_hqd_lock<room, 1>, basic_ccsynch_lock<2, room>

TEST_CASE_TEMPLATE("results and sections may be move-only", Lock, SMALL_LOCKS) {
  Lock lock;
  int data = 0;
  lock.delegate([&data, given = std::make_unique<int>(7)] { data = *given; });
  CHECK(*lock.delegate_and_wait([&] { return std::make_unique<int>(data); }) == 7);
  CHECK(lock.delegate_and_wait([&] { return lock.is_locked(); }));
  CHECK(!lock.is_locked());
  if (detail::debug) {
    CHECK(panics_with("re-entered", [&] { lock.delegate([&] { lock.delegate([] {}); }); }));
  }
}

TEST_CASE_TEMPLATE("delegate() goes on, and the holder runs its section", Lock, SMALL_LOCKS) {
  Lock lock;
  int64_t digits = 0;
  lock.delegate_and_wait([&] {
    std::jthread([&] {
      for (int i = 1; i <= room; ++i) {
        lock.delegate([&digits, digit = tracked(i)] { digits = 10 * digits + digit.number(); });
      }
    }).join();
    CHECK(digits == 0);
    CHECK(tracked::alive == room);
  });
  CHECK(digits == 1234);
  CHECK(tracked::alive == 0);
}

thread_local unsigned sections_run = 0;

TEST_CASE_TEMPLATE("sections run once, in order, and help is bounded", Lock, SMALL_LOCKS) {
  constexpr int threads = 5;
  constexpr int rounds = 1500;
  Lock lock;
  std::array<int, threads> next{};
  int total = 0;
  std::atomic<int> faults = 0;
  run_threads(threads, [&](int id) {
    for (int round = 0; round < rounds; ++round) {
      const auto section = [&, id, round] {
        if (next[id]++ != round) ++faults;
        const int before = total;
        if (round % 128 == 0) std::this_thread::yield();
        total = before + 1;
        ++sections_run;
        return round;
      };
      sections_run = 0;
      if (id == 0 && round % 2 == 0) {
        if (lock.delegate_and_wait(section) != round) ++faults;
      } else if (id == 1 && round % 8 == 0) {
        lock.delegate([section, bulk = std::array<char, 100>{}] { return section() + bulk[0]; });
        if (next[id] != round + 1) ++faults;  // It is too large to leave behind.
      } else {
        lock.delegate(section);
      }
      if (sections_run > Lock::max_help + 1) ++faults;
    }
  });
  CHECK(faults == 0);
  CHECK(total == threads * rounds);
}

}  // namespace
}  // namespace grain::test
