// Priorities and values whose destructors use their queue.
#include <doctest/doctest.h>
#include <grain/trees/ca_queue.h>

#include <algorithm>
#include <functional>
#include <memory>
#include <vector>

#include "tests/support/counting_allocator.h"
#include "tests/trees/queue/eager_policy.h"

namespace grain::test {
namespace {

// A number, and what to do when its last copy is destroyed.
struct task {
  explicit task(int own) : number(own) {}
  task(int own, const std::function<void()>& last_wish)
      : number(own), will(nullptr, [last_wish](void*) { last_wish(); }) {}

  friend bool operator<(const task& a, const task& b) { return a.number < b.number; }

  int number;
  std::shared_ptr<void> will;
};

// The tree keeps its garbage until memory runs out.
struct hoarding_policy : eager_queue_policy<true, true> {
  struct tree : eager_queue_policy::tree {
    static constexpr size_t reclaim_batch = 200;
  };
};

using task_queue = ca_queue<task, task, less, counting_allocator, hoarding_policy>;

constexpr int count = 600;

TEST_CASE("the destructor of a popped priority or value may use the queue") {
  memory_account memory;
  int gone = 0;
  task_queue queue(counting_allocator{&memory});
  const auto leave_heir = [&] {
    ++gone;
    CHECK(queue.push(task(count + gone), task(0)) == status::ok);
    if (gone % 100 == 0) CHECK((queue.flush() == status::ok && queue.check()));
  };
  for (int n = 0; n < count; ++n) {
    REQUIRE(queue.push(task(n * 7 % count, leave_heir), task(1, leave_heir)) == status::ok);
  }
  int heirs = 0;
  for (int round = 0; round < 100 && heirs < 2 * count; ++round) {
    while (const auto next = queue.pop()) heirs += int{next->value.number == 0};
    // Items that come and go take the place of the tree's copies of the old priorities.
    for (int n = 0; n < count; ++n) REQUIRE(queue.push(task(n), task(1)) == status::ok);
    REQUIRE(queue.flush() == status::ok);
  }
  CHECK(gone == 2 * count);
  CHECK(heirs == 2 * count);
}

TEST_CASE("a push that frees memory and tries again keeps its arguments from the destructors") {
  memory_account memory;
  task priority(0);
  task value(0);
  int spoilings = 0;
  task_queue queue(counting_allocator{&memory});
  const auto spoil = [&] {
    ++spoilings;
    priority.number = value.number = -1;
  };
  for (int n = 0; n < 100; ++n) REQUIRE(queue.push(task(n, spoil), task(n)) == status::ok);
  while (queue.pop()) {
  }

  memory.limit(memory.live_bytes());
  spoilings = 0;
  int pushed = 0;
  for (; pushed < 10'000; ++pushed) {
    priority.number = value.number = pushed;
    if (queue.push(priority, value) != status::ok) break;
  }
  CHECK(spoilings > 0);
  int sum = 0;
  while (const auto next = queue.pop()) {
    CHECK((next->key.number >= 0 && next->value.number == next->key.number));
    sum += next->key.number;
  }
  CHECK(sum == pushed * (pushed - 1) / 2);
}

}  // namespace
}  // namespace grain::test
