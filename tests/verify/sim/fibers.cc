#include "tests/verify/sim/fibers.h"

#include <sys/mman.h>

#include <array>
#include <boost/context/detail/fcontext.hpp>
#include <cstdlib>

#include "tests/verify/sim/engine.h"
#include "tests/verify/sim/heap.h"

namespace grain::verify::fibers {

namespace {

// The layer below boost::context::fiber, which would unwind a fiber that is given up.
namespace context = boost::context::detail;

constexpr int outside = main_thread + 1;
constexpr uintptr_t stacks = 0x3000'0000'0000;
constexpr size_t guard_size = 1 << 16;
constexpr size_t stack_size = 1 << 19;

std::array<context::fcontext_t, outside + 1> contexts;
std::array<const std::function<void(int)>*, outside> bodies;

void save(context::transfer_t from) { *static_cast<context::fcontext_t*>(from.data) = from.fctx; }

void jump(int from, int to) { save(context::jump_fcontext(contexts[to], &contexts[from])); }

void start(context::transfer_t from) {
  save(from);
  (*bodies[the_run.thread])(the_run.thread);
  abandon();
}

char* reserve_stacks() {
  auto* space = static_cast<char*>(heap::reserve(stacks, outside * stack_size));
  for (int i = 0; i < outside; ++i) mprotect(space + i * stack_size, guard_size, PROT_NONE);
  return space;
}

}  // namespace

void spawn(int thread, const std::function<void(int)>& body) {
  static char* const space = reserve_stacks();
  const size_t stagger = size_t(thread % 64) * 832;  // Or all the tops would share cache sets.
  bodies[thread] = &body;
  contexts[thread] = context::make_fcontext(space + (thread + 1) * stack_size - stagger,
                                            stack_size - guard_size - stagger, start);
}

void run(const std::function<void()>& body) {
  const std::function<void(int)> as_thread = [&](int) { body(); };
  spawn(main_thread, as_thread);
  the_run.thread = main_thread;
  jump(outside, main_thread);
}

void abandon() {
  const int from = the_run.thread;
  the_run.thread = main_thread;
  jump(from, outside);
  std::abort();
}

void switch_to(int thread) {
  const int from = the_run.thread;
  if (thread == from) return;
  the_run.thread = thread;
  jump(from, thread);
}

bool on_stack(const void* address) {
  return reinterpret_cast<uintptr_t>(address) - stacks < outside * stack_size;
}

}  // namespace grain::verify::fibers
