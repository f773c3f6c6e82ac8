// Maintenance of a map that threads have met in, and that is therefore divided into regions.
#include <doctest/doctest.h>
#include <grain/trees/cf_hash_set.h>
#include <grain/trees/cf_set.h>
#include <grain/trees/cf_skip_set.h>

#include <bit>
#include <functional>
#include <thread>
#include <utility>

#include "tests/support/counting_allocator.h"

namespace grain::test {
namespace {

// The next allocation runs this on another thread, and waits for it.
std::function<void()> interruption;

struct interrupted_allocator : counting_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    if (interruption) std::thread(std::exchange(interruption, nullptr)).join();
    return counting_allocator::allocate(size, align);
  }
};

using tree = cf_set<int, less, interrupted_allocator, cf_manual_policy>;
using skip_list = cf_skip_set<int, less, interrupted_allocator, cf_manual_policy>;

constexpr int count = 1 << 13;

// Inserts the keys that leave `remainder` when divided by four, in a scattered order.
template <class Set>
void fill(Set& set, int remainder) {
  int failures = 0;
  for (int n = 0; n < count; ++n) {
    failures += int{set.insert(n * 2'731 % count * 4 + remainder) != status::ok};
  }
  REQUIRE(failures == 0);
}

// Whether another thread can take steps while this one is in the middle of a step.
template <class Set>
bool is_helped(Set& set) {
  bool helped = false;
  interruption = [&] { helped = set.maintain(64); };
  while (interruption && set.maintain(64)) continue;
  REQUIRE(!std::exchange(interruption, nullptr));
  return helped;
}

template <class Set>
void divide(Set& set) {
  fill(set, 0);
  CHECK(!is_helped(set));
  while (set.maintain(64)) continue;
}

template <class Set>
void check_shallow(const Set& set) {
  const cf_shape shape = set.shape();
  const auto log = static_cast<size_t>(std::bit_width(shape.items + shape.dead_nodes));
  CHECK(shape.depth <= (shape.levels != 0 ? 4 * log : 3 * log / 2 + 1));
  CHECK(shape.items == set.size());
  CHECK(set.check());
}

TEST_CASE_TEMPLATE("once two threads have met, both take steps of one pass", Set, tree, skip_list) {
  memory_account memory;
  {
    Set set(interrupted_allocator{{&memory}});
    divide(set);
    for (const int remainder : {1, 2, 3}) fill(set, remainder);
    CHECK(is_helped(set));

    Set moved(std::move(set));
    CHECK(is_helped(moved));
    while (moved.maintain(64)) continue;
    check_shallow(moved);
  }
  CHECK(memory.live_bytes() == 0);
}

TEST_CASE_TEMPLATE("a divided map stays shallow as it grows at one end, and shrinks again", Set,
                   tree, skip_list) {
  memory_account memory;
  Set set(interrupted_allocator{{&memory}});
  divide(set);
  int wrong = 0;
  for (int key = 4 * count; key < 8 * count; ++key) wrong += int{set.insert(key) != status::ok};
  while (set.maintain(64)) continue;
  check_shallow(set);

  for (int left = 5 * count; left > 10; --left) {
    wrong += int{set.erase(*set.first()) != status::ok};
    if (left % 32 == 0) set.maintain(64);
  }
  CHECK(wrong == 0);
  while (set.maintain(64)) continue;
  CHECK(set.shape().dead_nodes <= 2 * cf_policy::min_changes);
  check_shallow(set);
}

TEST_CASE_TEMPLATE("a pass over the regions removes dead nodes, and survives a lack of memory", Set,
                   tree, skip_list) {
  memory_account memory;
  Set set(interrupted_allocator{{&memory}});
  divide(set);
  for (const int remainder : {1, 2}) fill(set, remainder);
  memory.allow(0);
  while (set.maintain(64)) continue;
  CHECK(memory.refusals() != 0);
  memory.allow_all();
  while (set.maintain(64)) continue;
  check_shallow(set);

  for (int key = 0; key < 4 * count; ++key) {
    if (key % 64 != 0) (void)set.erase(key);
  }
  while (set.maintain(64)) continue;
  CHECK(set.shape().dead_nodes <= set.size());
  check_shallow(set);
}

TEST_CASE("threads share a resize of a large table, and it survives a lack of memory") {
  memory_account memory;
  {
    cf_hash_set<int, hash, interrupted_allocator, cf_manual_policy> set(
        interrupted_allocator{{&memory}});
    fill(set, 0);
    set.tidy();
    const size_t buckets = set.shape().buckets;
    for (const int remainder : {1, 2}) fill(set, remainder);
    CHECK(!is_helped(set));
    CHECK(is_helped(set));
    CHECK(
        (set.check() && set.shape().items == size_t{3} * count && set.shape().buckets == buckets));

    memory.allow(100);
    while (set.maintain(64)) continue;
    CHECK((memory.refusals() != 0 && set.shape().buckets == buckets));
    memory.allow_all();
    while (set.maintain(64)) continue;
    CHECK((set.check() && set.shape().items == size_t{3} * count && set.shape().buckets > buckets));
  }
  CHECK(memory.live_bytes() == 0);
}

}  // namespace
}  // namespace grain::test
