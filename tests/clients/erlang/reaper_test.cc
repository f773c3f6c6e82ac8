// The client's allocator while the reaper makes no progress: here its thread is never started.
#include "clients/erlang/reaper.h"

#include <doctest/doctest.h>
#include <erl_nif.h>
#include <grain/alloc/slab_allocator.h>

namespace {
int scheduler = ERL_NIF_THR_UNDEFINED;
}

int enif_thread_type() { return scheduler; }

namespace grain::erlang {
namespace {

TEST_CASE("large blocks do not pile up behind a busy reaper") {
  constexpr size_t size = size_t{4} << 20;
  const size_t before = slab_allocator::stats().in_use;
  const auto blocks_held = [&] { return (slab_allocator::stats().in_use - before) / size; };
  for (int round = 0; round < 10; ++round) {
    scheduler = ERL_NIF_THR_DIRTY_CPU_SCHEDULER;
    void* block = allocate(nullptr, size, 8);
    REQUIRE(block != nullptr);
    scheduler = ERL_NIF_THR_NORMAL_SCHEDULER;
    deallocate(nullptr, block, size, 8);
    CHECK(blocks_held() == 1);
  }
  reap_blocks();
  CHECK(blocks_held() == 0);
}

}  // namespace
}  // namespace grain::erlang
