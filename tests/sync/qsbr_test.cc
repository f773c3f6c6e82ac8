// QSBR and the thread records. This suite runs on a host with the barrier and on one without.
#include <grain/lib/thread.h>
#include <grain/sync/qsbr.h>
#include <grain/sync/retire_list.h>

#include <doctest/doctest.h>
#include <pthread.h>
#include <ucontext.h>
#include <unistd.h>

#include <algorithm>
#include <latch>
#include <optional>
#include <vector>

#include "tests/support/panics.h"
#include "tests/support/threads.h"
#include "tests/sync/readers.h"

namespace grain::test {
namespace {

using qsbr::grace_period;
using task = std::function<void(int)>;

struct object : qsbr::node {
  bool alive = true;
};

void reclaim(qsbr::node* node) { static_cast<object*>(node)->alive = false; }

size_t record_count() {
  size_t count = 0;
  for (auto* record = detail::first_thread(); record != nullptr; record = record->next) ++count;
  return count;
}

}  // namespace

void churn(const std::function<void(int)>& prepare) {
  constexpr int writers = 2;
  constexpr int turns = 20'000;
  std::vector<object> objects(writers * turns + 1);
  atomic<object*> current(&objects.back());
  qsbr::retire_list retired;
  std::atomic<int> writing{writers};
  std::atomic<int> dead_seen{0};
  const auto read = [&] {
    const volatile bool& alive = current.load(acquire)->alive;
    for (int look = 0; look < 20; ++look) {
      if (!alive) ++dead_seen;
    }
  };
  const auto write = [&](int id) {
    for (int turn = 0; turn < turns; ++turn) {
      retired.retire(current.exchange(&objects[id * turns + turn], acq_rel));
      retired.collect(reclaim);
      // This ends only if grace periods do, with the readers still busy.
      while (retired.backlog() > 4000 && retired.collect(reclaim) == 0) usleep(1);
    }
    --writing;
  };
  run_threads(writers + 2, task([&](int id) {
                prepare(id);
                if (id < writers) return write(id);
                if (id == writers) {
                  for (qsbr::section online; writing > 0; online.quiescent()) read();
                }
                while (writing > 0) {
                  const qsbr::section section;
                  read();
                }
              }));
  retired.collect(reclaim);
  CHECK(dead_seen == 0);
  CHECK(retired.backlog() == 0);
  int alive = 0;
  for (const object& each : objects) alive += each.alive ? 1 : 0;
  CHECK(alive == 1);
}

namespace {

TEST_CASE("readers never meet a reclaimed object, and the backlog stays bounded") {
  churn([](int) {});
}

TEST_CASE("a grace period waits for the sections open at its start, and for no other") {
  CHECK(grace_period().elapsed());
  puppet early;
  puppet late;
  early.enter();
  const auto period = grace_period::start();
  late.enter();
  CHECK(!period.elapsed());
  early.leave();
  CHECK(period.elapsed());
  late.leave();
  qsbr::synchronize();  // Both threads are alive, and idle.
}

TEST_CASE("only the outermost section ends a read or is quiescent") {
  puppet reader;
  reader.enter();
  const auto period = grace_period::start();
  reader.enter();
  reader.quiescent(0);
  reader.quiescent(1);
  CHECK(!period.elapsed());
  reader.leave();
  CHECK(!period.elapsed());
  reader.quiescent();
  CHECK(period.elapsed());
  CHECK(!grace_period::start().elapsed());
  reader.leave();
}

TEST_CASE("a thread that announces a stale epoch holds back every later period") {
  detail::thread_record& self = *detail::this_thread();
  const uint64_t stale = detail::all_threads().domain.epoch.load(acquire);
  for (int i = 0; i < 3; ++i) qsbr::synchronize();
  self.qsbr_state.store(stale, release);  // As a section does after a long stall.
  detail::begin_reading(self, *self.domain);
  for (int i = 0; i < 3; ++i) CHECK(!grace_period::start().elapsed());
  self.qsbr_state.store(0, release);
}

TEST_CASE("the only thread's own section protects what it retires") {
  qsbr::retire_list retired;
  object first;
  {
    const qsbr::section section;
    retired.retire(&first);
    for (int i = 0; i < 3; ++i) CHECK(retired.collect(reclaim) == 0);
    CHECK(retired.backlog() == 1);
  }
  CHECK(retired.collect(reclaim) == 1);
  CHECK(!first.alive);
}

TEST_CASE("retiring in a section does not wait for a thread in synchronize") {
  qsbr::retire_list retired;
  std::vector<object> objects(1000);
  std::atomic<bool> synchronized{false};
  std::optional<qsbr::section> section(std::in_place);
  const uint64_t epoch = detail::all_threads().domain.epoch.load(relaxed);
  std::thread waiter([&] {
    qsbr::synchronize();
    synchronized = true;
  });
  while (detail::all_threads().domain.epoch.load(relaxed) == epoch) usleep(1);
  for (object& each : objects) {
    retired.retire(&each);
    retired.collect(reclaim);
  }
  CHECK(!synchronized);
  section.reset();
  waiter.join();
  CHECK(retired.collect(reclaim) == objects.size());
}

TEST_CASE("collect waits for a batch; drain waits for nobody") {
  qsbr::retire_list retired;
  object objects[5];
  retired.retire(&objects[0]);
  CHECK(retired.collect(reclaim, 2) == 0);
  retired.retire(&objects[1]);
  CHECK(retired.collect(reclaim, 2) == 2);

  puppet reader_elsewhere;
  reader_elsewhere.enter();
  retired.retire(&objects[2]);
  CHECK(retired.collect(reclaim) == 0);
  retired.retire(&objects[3]);
  retired.drain([&](qsbr::node* node) {
    if (node == &objects[3]) retired.retire(&objects[4]);
    reclaim(node);
  });
  for (const object& each : objects) CHECK(!each.alive);
  CHECK(retired.backlog() == 0);
  reader_elsewhere.leave();
}

TEST_CASE("misuse of QSBR panics") {
  CHECK(panics_with("inside a read section", [] {
    const qsbr::section section;
    qsbr::synchronize();
  }));
  if (!detail::debug) return;
  CHECK(panics_with("ended before one that it encloses", [] {
    auto* outer = new qsbr::section;
    const qsbr::section inner;
    delete outer;
  }));
  CHECK(panics_with("destroyed with a backlog", [] {
    object forgotten;
    qsbr::retire_list().retire(&forgotten);
  }));
}

TEST_CASE("thousands of threads come and go, and reuse their records") {
  const size_t before = record_count();
  std::atomic<int> guarded{0};
  for (int wave = 0; wave < 500; ++wave) {
    run_threads(4, task([&](int) {
                  const qsbr::section section;
                  if (!grace_period::start().elapsed()) ++guarded;
                }));
  }
  CHECK(guarded == 2000);
  CHECK(record_count() <= before + 4);
  CHECK(grace_period::start().elapsed());
}

TEST_CASE("hundreds of threads read at once") {
  constexpr int threads = 300;
  std::latch all_inside(threads);
  run_threads(threads, task([&](int) {
                const qsbr::section section;
                all_inside.arrive_and_wait();
              }));
  CHECK(record_count() >= threads);
  CHECK(grace_period::start().elapsed());
}

// Runs `last_act` on a new thread, in a key's destructor, after the thread gave its record back.
void after_thread_exit(const std::function<void()>& body, std::function<void()> last_act) {
  static pthread_key_t key;
  REQUIRE(pthread_key_create(&key, [](void* act) {
            if (detail::this_thread() != nullptr) {
              pthread_setspecific(key, act);  // Come back in the next round.
            } else {
              (*static_cast<std::function<void()>*>(act))();
            }
          }) == 0);
  std::thread([&] {
    pthread_setspecific(key, &last_act);
    body();
  }).join();
  pthread_key_delete(key);
}

TEST_CASE("sections work in a thread's destructors") {
  static int guarded = 0;
  static const auto read = [] {
    {
      const qsbr::section section;
      if (!grace_period::start().elapsed()) ++guarded;
    }
    qsbr::synchronize();
  };
  struct reads_at_exit {
    ~reads_at_exit() { read(); }
  };
  const auto first_use_at_exit = [] { thread_local reads_at_exit reader; };
  after_thread_exit(first_use_at_exit, read);
  after_thread_exit(read, read);
  CHECK(guarded == 4);
}

TEST_CASE("a section that outlives its thread's record harms no other thread") {
  std::optional<qsbr::section> section;
  const detail::thread_record* record = nullptr;
  const auto begin = [&] {
    section.emplace();
    record = detail::this_thread();
  };
  after_thread_exit(begin, [&] {
    CHECK(grace_period::start().elapsed());
    puppet successor;
    successor.enter();
    const auto period = grace_period::start();
    section.reset();
    CHECK(!period.elapsed());
    successor.leave();
  });
  std::thread([&] { CHECK(detail::this_thread() == record); }).join();
}

#if !GRAIN_ASAN && !GRAIN_TSAN  // They do not follow a switch of stacks.
TEST_CASE("a fiber that moves finds its new thread's record") {
  static ucontext_t fiber;
  static ucontext_t scheduler;
  static detail::thread_record* seen[2];
  std::vector<char> stack(size_t{1} << 17);
  getcontext(&fiber);
  fiber.uc_stack = {.ss_sp = stack.data(), .ss_flags = 0, .ss_size = stack.size()};
  fiber.uc_link = &scheduler;
  const auto body = [] {
    seen[0] = detail::this_thread();
    swapcontext(&fiber, &scheduler);
    seen[1] = detail::this_thread();
  };
  makecontext(&fiber, body, 0);
  swapcontext(&scheduler, &fiber);
  CHECK(seen[0] == *grain_host_thread());
  std::thread([] {
    swapcontext(&scheduler, &fiber);
    CHECK(seen[1] == *grain_host_thread());
  }).join();
  CHECK(seen[0] != seen[1]);
}
#endif

}  // namespace
}  // namespace grain::test
