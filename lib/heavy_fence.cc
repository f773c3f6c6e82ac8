// The costly half of a fence between two threads, and doing without the host's barrier.
//
// A barrier that has worked may be refused, as when a sandbox closes. Then `barrier` goes from
// `present` to `leaving`, and to `missing` once no thread can be in a section that nobody has seen:
//
//   - A light fence reads `barrier` after the store that it orders. So a thread that passes a full
//     fence after `leaving` was stored has published every store that it did not fence, and fences
//     every later one.
//   - A thread shows that it has by clearing its `unfenced_id`, in a light fence or as it ends. The
//     host clears it for a thread that it knows to have passed a fence in some other way.
//   - A new thread sets its id and then fences, so either the id is seen or it sees `leaving`.
//
// Each thread that is refused meanwhile does the same work, so none waits for another to finish it.
#include <grain/lib/thread.h>

namespace grain::detail {

// Null without the Linux host, as in lib/process.cc.
extern "C" __attribute__((weak)) uint32_t grain_host_thread_id() noexcept;
extern "C" __attribute__((weak)) void grain_host_await_fences(thread_record* first) noexcept;

namespace {

using enum qsbr_domain::barrier_support;

// The first answer stands, so that readers and reclaimers agree on who fences.
qsbr_domain::barrier_support barrier_state() noexcept {
  auto& barrier = all_threads().domain.barrier;
  // Each acquire pairs with the release in give_up_barrier(), for the sections that had no fence.
  auto known = barrier.load(acquire);
  if (known != unknown) return known;
  const auto answer = grain_host_barrier() ? present : missing;
  return barrier.compare_exchange(known, answer, acquire, acquire) ? answer : known;
}

bool any_thread_is_unfenced() noexcept {
  for (thread_record* thread = first_thread(); thread != nullptr; thread = thread->next) {
    // Acquire: pairs with the releases that clear it, for that thread's sections.
    if (thread->unfenced_id.load(acquire) != 0) return true;
  }
  return false;
}

GRAIN_COLD void give_up_barrier() noexcept {
  auto& barrier = all_threads().domain.barrier;
  auto expected = present;
  barrier.compare_exchange(expected, leaving, relaxed, relaxed);
  atomic_fence(seq_cst);  // Pairs with the fence in begin_light_fences().
  if (const auto word = reinterpret_cast<uintptr_t>(*grain_host_thread()); word > thread_flags) {
    end_light_fences(*reinterpret_cast<thread_record*>(word));
  }
  if (any_thread_is_unfenced()) {
    if (grain_host_await_fences == nullptr) {
      grain_host_panic("grain_host_barrier worked once and is now refused: make it always refuse");
    }
    grain_host_await_fences(first_thread());
  }
  barrier.store(missing, release);  // Pairs with the acquires in barrier_state().
}

}  // namespace

void begin_light_fences(thread_record& self) noexcept {
  if (barrier_state() != present) return;
  // Release: pairs with the acquires that find it cleared, for the record's last owner.
  self.unfenced_id.store(grain_host_thread_id != nullptr ? grain_host_thread_id() : 1, release);
  atomic_fence(seq_cst);  // Pairs with the fence in give_up_barrier().
}

void heavy_fence() noexcept {
  atomic_fence(seq_cst);  // Pairs with the fence in light_fence(), where that is a real one.
  if (barrier_state() != missing && !grain_host_barrier()) give_up_barrier();
}

}  // namespace grain::detail
