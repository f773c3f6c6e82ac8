// What from_c_test.c cannot try of <grain/sync/sync.h>: misuse, and a host without memory.
#include <doctest/doctest.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/per_core_counter.h>
#include <grain/sync/retire_list.h>
#include <grain/sync/rw_lock.h>
#include <grain/sync/seq_lock.h>
#include <grain/sync/sync.h>

#include <cstring>
#include <thread>

#include "tests/support/panics.h"
#include "tests/sync/fake_host.h"

namespace grain::test {
namespace {

// A constant is in static data, where its padding is zero too.
template <class T>
bool starts_as_zeros() {
  static constinit T made{};
  const unsigned char zeros[sizeof(T)] = {};
  return std::memcmp(reinterpret_cast<const unsigned char*>(&made), zeros, sizeof(T)) == 0;
}

TEST_CASE("each class that C may initialize statically starts as zero bytes") {
  CHECK(starts_as_zeros<tatas_lock>());
  CHECK(starts_as_zeros<mcs_lock>());
  CHECK(starts_as_zeros<rw_lock>());
  CHECK(starts_as_zeros<seq_lock>());
  CHECK(starts_as_zeros<qsbr::retire_list>());
  CHECK(starts_as_zeros<per_core_counter>());
}

TEST_CASE("a C call that needs a held lock panics at a free one, in any build") {
  grain_tatas tatas = GRAIN_TATAS_INIT;
  grain_mcs mcs = GRAIN_MCS_INIT;
  grain_rw rw = GRAIN_RW_INIT;
  grain_seq seq = GRAIN_SEQ_INIT;
  char shared = 0;
  CHECK(
      panics_with("grain_tatas_unlock: the lock is not held", [&] { grain_tatas_unlock(&tatas); }));
  CHECK(panics_with("grain_mcs_unlock: the lock is not held", [&] { grain_mcs_unlock(&mcs); }));
  CHECK(panics_with("grain_rw_unlock: the lock is not held", [&] { grain_rw_unlock(&rw); }));
  CHECK(panics_with("grain_seq_unlock: the lock is not held", [&] { grain_seq_unlock(&seq); }));
  CHECK(panics_with("grain_seq_store: the lock is not held",
                    [&] { grain_seq_store(&seq, &shared, "x", 1); }));
  CHECK(panics_with("has no reader", [&] { grain_rw_unlock_shared(&rw); }) == detail::debug);
}

TEST_CASE("a null pointer from C panics with the name of the call") {
  grain_seq seq = GRAIN_SEQ_INIT;
  grain_qsbr_list list = GRAIN_QSBR_LIST_INIT;
  CHECK(panics_with("grain_rw_lock: a pointer is NULL", [] { grain_rw_lock(nullptr); }));
  CHECK(panics_with("grain_seq_read: a pointer is NULL",
                    [&] { grain_seq_read(&seq, nullptr, "x", 1); }));
  CHECK(panics_with("grain_qsbr_retire: a pointer is NULL",
                    [&] { grain_qsbr_retire(&list, nullptr); }));
  CHECK(panics_with("grain_qsbr_collect: a pointer is NULL",
                    [&] { grain_qsbr_collect(&list, 1, nullptr, nullptr); }));
}

TEST_CASE("misuse of a C section panics") {
  grain_qsbr_section section;
  grain_qsbr_begin(&section);
  grain_qsbr_section copy = section;
  CHECK(panics_with("grain_qsbr_end: the section is not open", [&] { grain_qsbr_end(&copy); }));
  CHECK(panics_with("inside a read section", grain_qsbr_synchronize));
  CHECK(panics_with("grain_qsbr_end: the section began on another thread",
                    [&] { std::thread(grain_qsbr_end, &section).join(); }));
  CHECK(panics_with("ended before one that it encloses", [&] {
          grain_qsbr_begin(&copy);
          grain_qsbr_end(&section);
        }) == detail::debug);
  grain_qsbr_end(&section);
  CHECK(panics_with("grain_qsbr_end: the section is not open", [&] { grain_qsbr_end(&section); }));
  CHECK(panics_with("grain_qsbr_quiescent: the section is not open",
                    [&] { grain_qsbr_quiescent(&section); }));
}

TEST_CASE("a C section protects a thread that has no record") {
  std::thread([] {
    fake_host::refuses_exit_hook = true;
    grain_qsbr_section section;
    grain_qsbr_period period;
    grain_qsbr_begin(&section);
    CHECK(detail::this_thread() == nullptr);
    grain_qsbr_period_start(&period);
    CHECK_FALSE(grain_qsbr_period_elapsed(&period));
    grain_qsbr_end(&section);
    CHECK(grain_qsbr_period_elapsed(&period));
  }).join();
}

TEST_CASE("a C counter reports a lack of memory, loses nothing, and gives its cells back") {
  const size_t before = fake_host::mapped_bytes;
  grain_counter counter = GRAIN_COUNTER_INIT;
  fake_host::out_of_memory = true;
  CHECK_FALSE(grain_counter_reserve(&counter));
  grain_counter_add(&counter, 5);
  fake_host::out_of_memory = false;
  CHECK(grain_counter_reserve(&counter));
  CHECK(fake_host::mapped_bytes > before);
  grain_counter_add(&counter, -7);
  CHECK(grain_counter_sum(&counter) == -2);
  grain_counter_destroy(&counter);
  CHECK(fake_host::mapped_bytes == before);
}

}  // namespace
}  // namespace grain::test
