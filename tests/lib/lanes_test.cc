// Chunks on several nodes, and the mappings that they take.
#include <doctest/doctest.h>
#include <grain/lib/linux/sandbox.h>

#include <atomic>
#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

#include "tests/lib/child.h"
#include "tests/lib/two_nodes.h"
#include "tests/support/threads.h"

namespace grain::test {
namespace {

constexpr size_t chunk = size_t{2} << 20;

struct address_space {
  size_t mappings = 0;
  size_t bytes = 0;
};

address_space measure() {
  address_space found;
  std::ifstream maps("/proc/self/maps");
  for (std::string line; std::getline(maps, line); ++found.mappings) {
    size_t start = 0;
    size_t end = 0;
    if (std::sscanf(line.c_str(), "%zx-%zx", &start, &end) == 2) found.bytes += end - start;
  }
  return found;
}

bool place_on_two_nodes() {
  mark_second_node();
  return pretend_two_nodes() && grain_linux_system_calls("+mbind");
}

size_t* take_chunk(size_t number) {
  auto* pages = static_cast<size_t*>(grain_host_map(chunk, chunk, static_cast<int>(number % 2)));
  if (pages == nullptr || reinterpret_cast<uintptr_t>(pages) % chunk != 0) _exit(1);
  *pages = number;
  return pages;
}

TEST_CASE("chunks that alternate between nodes share mappings, fill holes and go back") {
  CHECK(holds_in_fresh_child([] {
    if (!place_on_two_nodes()) return false;
    std::vector<size_t*> chunks(1024);
    const address_space before = measure();
    for (size_t i = 0; i < chunks.size(); ++i) chunks[i] = take_chunk(i);
    const address_space full = measure();
    for (size_t i = 0; i < chunks.size(); i += 3) grain_host_unmap(chunks[i], chunk);
    for (size_t i = 0; i < chunks.size(); i += 3) chunks[i] = take_chunk(i);
    const address_space refilled = measure();
    for (size_t i = 0; i < chunks.size(); ++i) {
      if (*chunks[i] != i) return false;
      grain_host_unmap(chunks[i], chunk);
    }
    const size_t few = before.mappings + chunks.size() / 32;
    return placements() > chunks.size() && full.mappings <= few && refilled.mappings <= few &&
           refilled.bytes < full.bytes + chunk && measure().bytes < before.bytes + chunk;
  }));
}

TEST_CASE("no chunk goes to two threads while lanes open and close") {
  CHECK(holds_in_fresh_child([] {
    if (!place_on_two_nodes()) return false;
    std::atomic<int> wrong = 0;
    run_threads(4, [&](int thread) {
      for (size_t round = 0; round < 1000; ++round) {
        const size_t number = static_cast<size_t>(thread) * 1000 + round;
        size_t* pages = take_chunk(number);
        grain_host_yield();
        if (*pages != number) ++wrong;
        grain_host_unmap(pages, chunk);
      }
    });
    return wrong == 0;
  }));
}

}  // namespace
}  // namespace grain::test
