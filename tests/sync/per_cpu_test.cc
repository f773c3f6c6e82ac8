// The per-CPU storage and the retire list on it, on CPUs that the test chooses.
#include <doctest/doctest.h>
#include <grain/sync/per_core_counter.h>
#include <grain/sync/per_cpu.h>
#include <grain/sync/per_cpu_retire_list.h>
#include <grain/sync/read_section.h>

#include <algorithm>
#include <deque>
#include <map>

#include "tests/support/counting_allocator.h"
#include "tests/sync/fake_host.h"

namespace grain::test {
namespace {

struct with_memory {
  ~with_memory() {
    fake_host::cpu = fake_host::anywhere;
    CHECK(memory.live_bytes() == 0);
  }

  memory_account memory;
  counting_allocator alloc{&memory};
};

struct tally {
  int count = 7;
};

TEST_CASE_FIXTURE(with_memory, "per_cpu has no cells until an allocation is granted") {
  detail::per_cpu<tally> cells;
  memory.allow(0);
  CHECK_FALSE(cells.allocate(alloc));
  CHECK_FALSE(cells.is_allocated());
  CHECK(cells.local() == nullptr);
  CHECK(cells.all().size() == 0);

  memory.allow(1);
  CHECK(cells.allocate(alloc));
  CHECK(cells.allocate(alloc));
  CHECK(memory.refusals() == 1);
  CHECK(memory.live_bytes() == fake_host::cpus * detail::false_sharing_range);
  REQUIRE(cells.all().size() == fake_host::cpus);
  for (unsigned cpu = 0; cpu < fake_host::cpus; ++cpu) {
    fake_host::cpu = static_cast<int>(cpu);
    CHECK(cells.all().index_of(*cells.local()) == cpu);
    CHECK(cells.local()->count == 7);
  }
  cells.deallocate(alloc);
  CHECK(cells.all().size() == 0);
}

// It notes the node that each byte was asked for.
struct placing_allocator : counting_allocator {
  [[nodiscard]] void* allocate_on(unsigned node, size_t size, size_t align) const {
    auto* block = static_cast<char*>(allocate(size, align));
    for (size_t at = 0; block != nullptr && at < size; at += align) (*nodes)[block + at] = node;
    return block;
  }

  std::map<const void*, unsigned>* nodes;
};

// Its own calls would be passed by if the inherited allocate_on() were used.
struct wrapping_allocator : placing_allocator {
  void deallocate(void* block, size_t size, size_t align) const;
};
static_assert(detail::chooses_nodes<placing_allocator>);
static_assert(detail::chooses_nodes<detail::page_allocator>);
static_assert(!detail::chooses_nodes<wrapping_allocator>);

TEST_CASE_FIXTURE(with_memory, "each cell is on its CPU's node, and any allocation may fail") {
  static_assert(sizeof(detail::per_cpu<tally>) == 2 * sizeof(void*));
  std::map<const void*, unsigned> nodes;
  placing_allocator placing{alloc, &nodes};
  detail::per_cpu<tally> made;
  for (int granted = 0; granted <= int{fake_host::nodes}; ++granted) {
    memory.allow(granted);
    CHECK_FALSE(made.allocate(placing));
    CHECK(memory.live_bytes() == 0);
  }
  memory.allow(fake_host::nodes + 1);
  REQUIRE(made.allocate(placing));
  detail::per_cpu<tally> cells;
  cells.take_over(made);
  unsigned cpu = 0;
  for (tally& each : cells.all()) {
    CHECK(each.count++ == 7);
    CHECK(nodes.at(&each) == cpu % fake_host::nodes);
    CHECK(cells.all().index_of(each) == cpu);
    fake_host::cpu = static_cast<int>(cpu++);
    CHECK(cells.local() == &each);
  }
  CHECK(cpu == fake_host::cpus);
  cells.deallocate(placing);
}

// While it serves a request, a rival allocates the cells.
struct overtaken_allocator : counting_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    counting_allocator rival{account};
    CHECK(cells->allocate(rival));
    cells->all()[0].count = 8;
    return account->allocate(size, align);
  }

  detail::per_cpu<tally>* cells;
};

TEST_CASE_FIXTURE(with_memory, "the loser of a race to allocate uses the winner's cells") {
  for (const int granted : {1, 2}) {
    detail::per_cpu<tally> cells;
    overtaken_allocator loser{alloc, &cells};
    memory.allow(granted);
    CHECK(cells.allocate(loser));
    CHECK(cells.all()[0].count == 8);
    CHECK(memory.live_bytes() == fake_host::cpus * detail::false_sharing_range);
    cells.deallocate(alloc);
  }
}

struct object : qsbr::node {
  int times_freed = 0;
};

constexpr auto reclaim = [](qsbr::node* one) { ++static_cast<object*>(one)->times_freed; };

struct with_garbage : with_memory {
  static constexpr size_t batch = 4;
  static constexpr size_t most = 64;

  with_garbage() {
    // The threads of earlier tests leave the list of active ones.
    for (int sweeps = 0; sweeps < 2; ++sweeps) qsbr::synchronize();
  }

  ~with_garbage() {
    garbage.drain(alloc, reclaim);
    CHECK(std::all_of(objects.begin(), objects.end(),
                      [](const object& one) { return one.times_freed == 1; }));
  }

  void retire_on(int cpu, size_t count) {
    fake_host::cpu = cpu;
    for (; count != 0; --count) garbage.local().retire(&objects.emplace_back());
  }

  // Makes and frees garbage on one CPU, for long enough that it looks at every other list.
  void work_on(int cpu, bool one_at_a_time) {
    for (size_t n = 0; n < (fake_host::cpus + 2) * batch; ++n) {
      retire_on(cpu, 1);
      if (one_at_a_time) {
        garbage.keep_pace(garbage.local(), 1, batch, reclaim);
      } else {
        garbage.collect(garbage.local(), batch, most, reclaim);
      }
    }
  }

  std::deque<object> objects;
  detail::per_cpu_retire_list garbage;
};

TEST_CASE_FIXTURE(with_garbage, "with no memory to spread, all CPUs share one retire list") {
  memory.allow(0);
  garbage.spread(alloc);
  retire_on(1, batch - 1);
  CHECK(garbage.collect(garbage.local(), batch, most, reclaim) == 0);
  retire_on(2, 1);
  CHECK(garbage.collect(garbage.local(), batch, most, reclaim) == batch);
}

TEST_CASE("one CPU frees what was left in the shared list, and in the list of an idle CPU") {
  for (const bool one_at_a_time : {false, true}) {
    CAPTURE(one_at_a_time);
    with_garbage on;
    constexpr size_t left = 2 * with_garbage::batch + 1;
    on.retire_on(5, 1);
    on.garbage.spread(on.alloc);
    on.retire_on(5, left);
    on.work_on(6, one_at_a_time);
    for (size_t i = 0; i <= left; ++i) CHECK(on.objects[i].times_freed == 1);
  }
}

TEST_CASE_FIXTURE(with_garbage, "collect_all frees every list, but not under an open section") {
  retire_on(0, 1);
  garbage.spread(alloc);
  retire_on(0, 1);
  retire_on(fake_host::cpus - 1, 1);
  {
    const detail::read_section reading(garbage.scope());
    CHECK(garbage.collect_all(reclaim) == 0);
    CHECK(garbage.backlog() == 3);
  }
  CHECK(garbage.collect_all(reclaim) == 3);
  CHECK(garbage.backlog() == 0);
}

}  // namespace
}  // namespace grain::test
