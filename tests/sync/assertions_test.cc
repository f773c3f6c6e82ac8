// The assertions with which the maps state their calling context.
#include <doctest/doctest.h>
#include <grain/sync/lockable.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/read_section.h>
#include <grain/sync/seq_lock.h>
#include <grain/sync/tatas_lock.h>

#include <deque>
#include <mutex>

#include "tests/support/panics.h"
#include "tests/sync/fake_host.h"
#include "tests/sync/readers.h"

namespace grain::test {
namespace {

TEST_CASE_TEMPLATE("assert_locked panics at a free lock in a debug build, and never at a held one",
                   Lock, tatas_lock, seq_lock, mcs_lock) {
  Lock lock;
  const auto panics = [&] {
    return panics_with("a lock that must be held here is free",
                       [&] { detail::assert_locked(lock); });
  };
  CHECK(panics() == detail::debug);
  {
    const std::lock_guard hold(lock);
    CHECK_FALSE(panics());
  }
  CHECK(panics() == detail::debug);
}

TEST_CASE("assert_in_read_section panics in a debug build unless a section is open") {
  const auto panics = [] {
    return panics_with("outside a read section", [] { detail::assert_in_read_section(); });
  };
  CHECK(panics() == detail::debug);
  {
    const detail::read_section reading(&panics);
    CHECK_FALSE(panics());
  }
  {
    const qsbr::section reading;
    CHECK_FALSE(panics());
  }
  CHECK(panics() == detail::debug);
}

TEST_CASE("a thread is in a section until its last ends, also one that found no free slot") {
  std::deque<detail::read_section> open;
  open.emplace_back(&open);
  fake_host::out_of_memory = true;
  while (open.size() < 2000) open.emplace_back(&open);
  fake_host::out_of_memory = false;
  for (; !open.empty(); open.pop_front()) CHECK(detail::in_read_section());
  CHECK_FALSE(detail::in_read_section());
}

TEST_CASE("a section of another thread counts, since a fiber may have moved here in it") {
  puppet other;
  other.enter();
  CHECK(detail::may_be_in_read_section());
  other.leave();
  CHECK_FALSE(detail::may_be_in_read_section());
}

}  // namespace
}  // namespace grain::test
