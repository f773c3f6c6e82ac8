#include "tests/verify/scenarios/litmus.h"

#include <grain/lib/atomic.h>
#include <grain/sync/tatas_lock.h>

#include <array>
#include <cstring>

#include "tests/verify/sim/scenario.h"

namespace grain::verify {

std::bitset<64> interleavings_seen;

namespace {

struct state {
  std::array<atomic<int>, 2> word;
  std::array<int, 2> result{1, 1};
  std::array<tatas_lock, 2> lock;
  int data = 0;
  int* block = nullptr;
};

template <void (*Run)(state&, int), void (*Finish)(state&), int Threads>
class program final : public scenario {
 public:
  program() { the_machine = {}; }
  [[nodiscard]] int threads() const override { return Threads; }
  void run(int thread) override { Run(state_, thread); }
  void finish() override { Finish(state_); }

 private:
  state state_;
};

void nothing(state& /*s*/) {}

template <void (*Run)(state&, int), void (*Finish)(state&) = nothing, int Threads = 2>
bool add_program(const char* name) {
  return add<program<Run, Finish, Threads>>(name, {});
}

enum fence_kind { none, light, full, barrier };

void run_fence(fence_kind kind) {
  if (kind == light) detail::atomic_backend::light_fence();
  if (kind == full) atomic_fence(seq_cst);
  if (kind == barrier) grain_host_barrier();
}

// Each thread stores, then loads the other's word.
template <fence_kind First, fence_kind Second>
void store_buffering(state& s, int thread) {
  s.word[thread].store(1, relaxed);
  run_fence(std::array{First, Second}[thread]);
  s.result[thread] = s.word[1 - thread].load(relaxed);
}

void not_both_zero(state& s) { require(s.result[0] + s.result[1] != 0, "the weak outcome"); }

// The barrier falls between the two light fences in time, and yet must not order them.
void beside_barrier(state& s, int thread) {
  if (thread == 0) {
    s.word[0].store(1, relaxed);
    run_fence(light);
    s.word[1].store(1, relaxed);
  } else if (thread == 2 && s.word[1].load(relaxed) == 1) {
    run_fence(barrier);
    s.lock[0].lock();
  } else if (thread == 1 && s.lock[0].is_locked()) {
    run_fence(light);
    require(s.word[0].load(relaxed) == 1, "the weak outcome");
  }
}

enum passing { by_relaxed, by_release, by_fences, to_stale_cas, by_broken_sequence };

template <passing How>
void message_passing(state& s, int thread) {
  auto& [payload, flag] = s.word;
  if (thread == 0) {
    payload.store(1, relaxed);
    if (How == by_fences) atomic_fence(release);
    if (How == by_release || How == by_broken_sequence) flag.store(2, release);
    if (How != by_release) flag.store(1, relaxed);
    return;
  }
  const int seen = How == by_fences ? flag.load(relaxed) : flag.load(acquire);
  if (seen != (How == by_release ? 2 : 1)) return;
  if (How == by_fences) atomic_fence(acquire);
  int expected = 1;
  require(How == to_stale_cas ? payload.compare_exchange(expected, 1, relaxed, relaxed)
                              : payload.load(relaxed) == 1,
          "the weak outcome");
}

template <bool Ordered>
void publication(state& s, int thread) {
  if (thread == 0) {
    s.data = 1;
    Ordered ? s.word[0].store(1, release) : s.word[0].store(1, relaxed);
  } else if (s.word[0].load(acquire) == 1) {
    require(s.data == 1, "lost data");
  }
}

void racy_memset(state& s, int thread) {
  const volatile size_t size = sizeof s.result;
  std::memset(s.result.data(), thread, size);
}

int* new_block() { return static_cast<int*>(allocate(64, 8)); }

void use_after_free(state& s, int /*thread*/) {
  int* block = new_block();
  deallocate(block, 64);
  s.data = *block;
}

void overrun(state& /*s*/, int /*thread*/) { new_block()[16] = 1; }

void double_free(state& /*s*/, int /*thread*/) {
  int* block = new_block();
  deallocate(block, 64);
  deallocate(block, 64);
}

void leak(state& /*s*/, int /*thread*/) { new_block(); }

void wild_pointer(state& s, int /*thread*/) { *s.block = 1; }

void never_woken(state& /*s*/, int /*thread*/) {
  const atomic<uint32_t> word;
  while (word.load(relaxed) == 0) grain_host_wait(word.address(), 0, 0);
}

void endless_retry(state& s, int /*thread*/) {
  while (s.word[0].fetch_add(2, relaxed) != 1) {
  }
}

void lock_cycle(state& s, int thread) {
  s.lock[thread].lock();
  s.lock[1 - thread].lock();
  for (tatas_lock& lock : s.lock) lock.unlock();
}

// Each thread must look while the other is inside its window.
void windows(state& s, int thread) {
  s.word[thread].store(1, relaxed);
  s.result[thread] = 1 - s.word[1 - thread].load(relaxed);
  s.word[thread].store(0, relaxed);
}

void not_both_inside(state& s) {
  require(s.result[0] + s.result[1] != 0, "both windows were seen");
}

void interleave(state& s, int thread) {
  s.result[thread] = 0;
  for (int i = 0; i < 3; ++i) s.result[thread] |= 1 << s.word[0].fetch_add(1, relaxed);
}

void note_interleaving(state& s) { interleavings_seen.set(s.result[1]); }

void locked_increment(state& s, int /*thread*/) {
  s.lock[0].lock();
  ++s.data;
  s.lock[0].unlock();
}

void lock_free_increment(state& s, int /*thread*/) {
  int seen = s.word[0].load(relaxed);
  while (!s.word[0].compare_exchange(seen, seen + 1, relaxed, relaxed)) {
  }
}

const std::array added{
    add_program<store_buffering<none, none>, not_both_zero>("sb_none_none"),
    add_program<store_buffering<light, light>, not_both_zero>("sb_light_light"),
    add_program<store_buffering<light, full>, not_both_zero>("sb_light_full"),
    add_program<store_buffering<none, barrier>, not_both_zero>("sb_none_barrier"),
    add_program<store_buffering<full, full>, not_both_zero>("sb_full_full"),
    add_program<store_buffering<light, barrier>, not_both_zero>("sb_light_barrier"),
    add_program<beside_barrier, nothing, 3>("mp_beside_barrier"),
    add_program<message_passing<by_relaxed>>("mp_relaxed"),
    add_program<message_passing<by_release>>("mp_release"),
    add_program<message_passing<by_fences>>("mp_fences"),
    add_program<message_passing<to_stale_cas>>("mp_stale_cas"),
    add_program<message_passing<by_broken_sequence>>("mp_broken_sequence"),
    add_program<publication<true>>("ordered_publication"),
    add_program<publication<false>>("unordered_publication"),
    add_program<racy_memset>("racy_memset"),
    add_program<use_after_free>("use_after_free"),
    add_program<overrun>("overrun"),
    add_program<double_free>("double_free"),
    add_program<leak>("leak"),
    add_program<wild_pointer>("wild_pointer"),
    add_program<never_woken>("never_woken"),
    add_program<endless_retry>("endless_retry"),
    add_program<lock_cycle>("lock_cycle"),
    add_program<windows, not_both_inside>("needs_two_preemptions"),
    add_program<interleave, note_interleaving>("interleave"),
    add_program<locked_increment>("locked_increment"),
    add_program<lock_free_increment>("lock_free_increment"),
};

}  // namespace
}  // namespace grain::verify
