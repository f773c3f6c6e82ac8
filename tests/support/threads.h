// Running a test body on several threads.
#pragma once

#include <latch>
#include <thread>
#include <vector>

namespace grain::test {

// Calls body(0) to body(count - 1), each on its own thread, released together.
template <class Body>
void run_threads(int count, const Body& body) {
  std::latch start(count);
  std::vector<std::jthread> threads;
  threads.reserve(static_cast<size_t>(count));
  for (int id = 0; id < count; ++id) {
    threads.emplace_back([&, id] {
      start.arrive_and_wait();
      body(id);
    });
  }
}

}  // namespace grain::test
