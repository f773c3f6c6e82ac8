// A removal from a full LFCA map or table, while a stalled thread has the nodes that it needs.
#include <doctest/doctest.h>
#include <grain/trees/lfca_map.h>
#include <grain/trees/table.h>

#include <atomic>
#include <functional>
#include <latch>
#include <thread>
#include <utility>

#include "tests/support/counting_allocator.h"
#include "tests/support/pinned.h"
#include "tests/trees/table/handle.h"

namespace grain::test {
namespace {

using hook = const std::function<void()>*;

constinit thread_local hook before_sleep = nullptr;
constinit thread_local hook before_freeing = nullptr;

void run(hook fn) {
  if (fn != nullptr) (*fn)();
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap fixes these names.
extern "C" void __real_grain_host_wait(const uint32_t*, uint32_t, uint64_t);
extern "C" void __wrap_grain_host_wait(const uint32_t* word, uint32_t held, uint64_t ns) {
  run(before_sleep);
  __real_grain_host_wait(word, held, ns);
}
// NOLINTEND(bugprone-reserved-identifier)

namespace {

constexpr int keys = 12;

// One thread removes keys until it has garbage to free, and stalls there. This one removes the next
// key, and lets the other go once it has slept a few times or has tried far too often.
void check_sleeps(memory_account& memory, const std::function<bool(int key)>& remove) {
  constexpr int enough_naps = 5;
  constexpr int too_many_tries = 5000;
  std::latch stalled(1);
  std::latch released(1);
  std::atomic<int> next = 0;
  memory.allow(0);
  const std::jthread other([&] {
    const std::function<void()> stall = [&] {
      before_freeing = nullptr;
      stalled.count_down();
      released.wait();
    };
    before_freeing = &stall;
    while (before_freeing != nullptr && next < keys - 1) CHECK(remove(next++));
    if (std::exchange(before_freeing, nullptr) != nullptr) stalled.count_down();
  });
  stalled.wait();

  int naps = 0;
  int tries = 0;
  bool has_released = false;
  const auto release_if = [&](bool due) {
    if (due && !std::exchange(has_released, true)) released.count_down();
  };
  const std::function<void()> on_sleep = [&] {
    release_if(!has_released && ++naps == enough_naps);
  };
  const std::function<void()> on_try = [&] {
    release_if(!has_released && ++tries == too_many_tries);
  };
  before_sleep = &on_sleep;
  before_allocation = &on_try;
  CHECK(remove(keys - 1));
  before_sleep = before_allocation = nullptr;
  release_if(true);
  CHECK(naps == enough_naps);
  CHECK(tries < too_many_tries);
}

TEST_CASE("a delete that must wait for memory sleeps") {
  constexpr size_t key_size = 300;  // It has a block, which is freed with the garbage.
  const pinned here;                // Garbage is kept for each CPU.
  memory_account memory;
  grain_table_options options = options_for(memory, GRAIN_TABLE_LFCA, 0);
  options.deallocate = [](void* account, void* block, size_t size, size_t align) {
    run(before_freeing);
    static_cast<memory_account*>(account)->deallocate(block, size, align);
  };
  grain_table* table = nullptr;
  REQUIRE(grain_table_create(&options, &table) == GRAIN_OK);
  const auto put = [&](int key) {
    return grain_table_put(table, numbered(key, key_size).data(), key_size, "v", 1);
  };
  // A table that has only ever been small frees at once, and so never runs out of its reserve.
  for (int key = 0; key < 100; ++key) REQUIRE(put(key) == GRAIN_OK);
  REQUIRE(grain_table_clear(table) == GRAIN_OK);
  for (int key = 0; key < keys; ++key) REQUIRE(put(key) == GRAIN_OK);
  memory.allow(0);
  REQUIRE(put(keys) == GRAIN_NO_MEMORY);  // It frees the garbage so far.
  check_sleeps(memory, [&](int key) {
    return grain_table_delete(table, numbered(key, key_size).data(), key_size) == GRAIN_OK;
  });
  grain_table_destroy(table);
  CHECK(memory.live_bytes() == 0);
}

struct watched_allocator : counting_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    run(before_allocation);
    return counting_allocator::allocate(size, align);
  }
};

// A leaf holds copies of its keys. The last is never removed by the other thread, so there its
// copies die only in garbage.
struct slow_to_die {
  slow_to_die(int n) : number(n) {}
  slow_to_die(const slow_to_die&) = default;
  ~slow_to_die() {
    if (number == keys - 1) run(before_freeing);
  }
  friend bool operator<(const slow_to_die& a, const slow_to_die& b) { return a.number < b.number; }

  int number;
};

TEST_CASE("an extract or a pop that must wait for memory sleeps") {
  const pinned here;
  for (const bool pops : {false, true}) {
    memory_account memory;
    lfca_map<slow_to_die, int, less, watched_allocator> map(watched_allocator{{&memory}});
    for (int key = 0; key < keys; ++key) REQUIRE(map.insert(key, key) == status::ok);
    memory.allow(0);
    REQUIRE(map.insert(keys, keys) == status::no_memory);
    check_sleeps(memory, [&](int key) {
      if (pops && key == keys - 1) return map.pop_last().value().value == key;
      return map.extract(slow_to_die(key)).value() == key;
    });
    CHECK(map.check());
  }
}

}  // namespace
}  // namespace grain::test
