// QSBR on a host that has no barrier, and for threads that cannot have a record.
#include <grain/lib/thread.h>
#include <grain/sync/qsbr.h>

#include <doctest/doctest.h>

#include <vector>

#include "tests/support/panics.h"
#include "tests/sync/fake_host.h"
#include "tests/sync/readers.h"

namespace grain::test {
namespace {

using qsbr::grace_period;

void lose_record() {
  fake_host::refuses_exit_hook = true;
  CHECK(detail::this_thread() == nullptr);
}

// While it lives, a new thread has no spare record to take.
class no_spare_records {
 public:
  no_spare_records() {
    for (auto* record = detail::first_thread(); record != nullptr; record = record->next) {
      if (!record->taken.exchange(true, acquire)) held_.push_back(record);
    }
  }
  ~no_spare_records() {
    for (auto* record : held_) record->taken.store(false, release);
  }

 private:
  std::vector<detail::thread_record*> held_;
};

TEST_CASE("without the barrier, sections fence for themselves") {
  CHECK(detail::this_thread()->domain->barrier.load(relaxed) == detail::qsbr_domain::missing);
}

#if defined(__x86_64__) && !GRAIN_WATCHED
TEST_CASE("the host's offset leads to the thread word") {
  const detail::thread_record* record = detail::this_thread();
  CHECK(detail::peek_thread_word() == reinterpret_cast<uintptr_t>(record));
}
#endif

TEST_CASE("a thread with no memory for a record is protected, and gets one later") {
  const no_spare_records scarcity;
  puppet reader;
  reader.run([] {
    fake_host::out_of_memory = true;
    CHECK(detail::this_thread() == nullptr);
  });
  reader.enter();
  const auto period = grace_period::start();
  CHECK(!period.elapsed());
  reader.run([] { fake_host::out_of_memory = false; });
  reader.enter();
  reader.quiescent(1);
  reader.leave();
  CHECK(!period.elapsed());
  reader.leave();
  CHECK(period.elapsed());
  reader.run([] { CHECK(detail::this_thread() != nullptr); });
}

TEST_CASE("grace periods end though some section without a record is always open") {
  puppet readers[2];
  for (puppet& reader : readers) {
    reader.run(lose_record);
    reader.enter();
  }
  for (int round = 0; round < 4; ++round) {
    const auto period = grace_period::start();
    CHECK(!period.elapsed());
    readers[0].quiescent();
    CHECK(!period.elapsed());
    readers[1].quiescent();
    CHECK(period.elapsed());
  }
  for (puppet& reader : readers) reader.leave();
}

TEST_CASE("readers with and without records churn together") {
  churn([](int id) {
    if (id != 0) lose_record();
  });
  churn([](int id) {
    if (id == 2) lose_record();
  });
}

TEST_CASE("synchronize panics in a section that has no record") {
  CHECK(panics_with("inside a read section", [] {
    *grain_host_thread() = reinterpret_cast<void*>(detail::no_record);
    const qsbr::section outer;
    { const qsbr::section inner; }
    qsbr::synchronize();
  }));
}

}  // namespace
}  // namespace grain::test
