// Simulated threads as fibers of one real thread. A switch makes no system call.
#pragma once

#include <functional>

namespace grain::verify::fibers {

// Runs `body` as the main thread, until it returns or any fiber calls abandon().
void run(const std::function<void()>& body);
[[noreturn]] void abandon();

// Prepares a thread that will call body(thread). The body must end by switching away for good, and
// must outlive the run.
void spawn(int thread, const std::function<void(int)>& body);

void switch_to(int thread);

// Whether the address is on a fiber's stack.
bool on_stack(const void* address);

}  // namespace grain::verify::fibers
