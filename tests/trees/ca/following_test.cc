// A ca_map that was filled on another NUMA node, and is then only read. tests/verify/scale has
// threads on several nodes.
#include <doctest/doctest.h>
#include <grain/trees/ca_map.h>

#include <algorithm>
#include <cstdint>
#include <string>
#include <unordered_set>
#include <utility>
#include <vector>

#include "tests/support/counting_allocator.h"

namespace grain::test {
namespace {

struct two_nodes {
  memory_account account;
  bool follows = true;
  bool caller_is_far = true;
  size_t allocations = 0;
  std::unordered_set<const void*> far_blocks;
};

struct two_node_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    void* block = machine->account.allocate(size, align);
    ++machine->allocations;
    if (block != nullptr && machine->caller_is_far) machine->far_blocks.insert(block);
    return block;
  }
  void deallocate(void* block, size_t size, size_t align) const noexcept {
    machine->far_blocks.erase(block);
    machine->account.deallocate(block, size, align);
  }
  [[nodiscard]] bool follows_users() const noexcept { return machine->follows; }
  [[nodiscard]] unsigned node_of(const void* block) const noexcept {
    return machine->far_blocks.contains(block) ? grain_host_extent().node : grain_host_here().node;
  }

  two_nodes* machine;
};

struct filled_far_away {
  static constexpr int keys = 20'000;

  static std::string value_of(int key) { return std::string(20, 'v') + std::to_string(key); }

  // One call fills it, so the map has never adapted.
  void fill() {
    std::vector<std::pair<int, std::string>> items;
    items.reserve(keys);
    for (int key = 0; key < keys; ++key) items.emplace_back(key, value_of(key));
    REQUIRE(map.insert_bulk(items) == status::ok);
    machine.caller_is_far = false;
    REQUIRE(machine.far_blocks.size() > 300);
  }

  // Looks up each key from `first` on, a few times. Returns the most blocks that one lookup took.
  size_t read(int first = 0) {
    size_t most = 0;
    bool right = true;
    for (int n = 0; n < 3 * keys; ++n) {
      const int key = first + n * 7919 % (keys - first);
      const size_t before = machine.allocations;
      right = right && map.find(key) == value_of(key);
      most = std::max(most, machine.allocations - before);
    }
    CHECK(right);
    CHECK(map.size() == size_t{keys});
    CHECK(map.check());
    map.reclaim();
    return most;
  }

  two_nodes machine;
  ca_map<int, std::string, less, two_node_allocator> map{two_node_allocator{&machine}};
};

// The map keeps a few blocks for its CPUs, wherever they are.
constexpr size_t few = 5;

TEST_CASE_FIXTURE(filled_far_away, "lookups bring what they use to their node, a piece at a time") {
  fill();
  const size_t all = machine.far_blocks.size();
  CHECK(read(keys / 2) < 80);
  CHECK(machine.far_blocks.size() > all * 4 / 10);
  CHECK(machine.far_blocks.size() < all * 6 / 10);
  CHECK(read() < 80);
  CHECK(machine.far_blocks.size() < few);
}

TEST_CASE_FIXTURE(filled_far_away, "a move that runs out of memory loses nothing, and goes on") {
  fill();
  for (const int granted : {2, 40, 90}) {
    const size_t refusals = machine.account.refusals();
    machine.account.allow(granted);
    read();
    CHECK(machine.account.refusals() > refusals);
  }
  machine.account.allow_all();
  read();
  CHECK(machine.far_blocks.size() < few);
}

TEST_CASE_FIXTURE(filled_far_away, "nothing moves unless the allocator follows its users") {
  machine.follows = false;
  fill();
  CHECK(read() == 0);
}

}  // namespace
}  // namespace grain::test
