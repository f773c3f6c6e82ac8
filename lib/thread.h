// The record that grain keeps for each thread, made on first use.
//
// Records are never freed: one whose thread has ended goes to the next new thread. So the registry
// is a list that only grows, to the most threads alive at once, and can be walked without a lock.
// Grace periods walk a shorter one: see lib/active_threads.h.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/host.h>
#include <grain/lib/process.h>
#include <grain/lib/section_slots.h>

namespace grain::detail {

// All that QSBR keeps for the process. See sync/qsbr.h.
struct qsbr_domain {
  static constexpr uint64_t nested = 1;
  static constexpr uint64_t step = 4;

  enum barrier_support : uint8_t { unknown, present, leaving, missing };

  alignas(false_sharing_range) atomic<uint64_t> epoch{step};
  atomic<barrier_support> barrier;   // See lib/heavy_fence.cc.
  atomic<bool> has_public_sections;  // Whether any qsbr::section has ever been opened.

  // Sections of threads that have no record.
  struct side {
    atomic<size_t> readers;
    atomic<uint64_t> drained;  // The epoch of a grace period that saw no readers.
  };
  alignas(false_sharing_range) side unrecorded[2];
  atomic<unsigned> open_side;  // The one that new sections join.
};

struct thread_record;

// A thread's place in the list of active threads.
struct active_link {
  atomic<active_link*> next;
  thread_record* thread = nullptr;
  atomic<bool> is_listed;
};

enum class activity : uint8_t { dormant, doubted, active };

struct thread_record {
  // In `qsbr_state`: the thread ended inside a read section. It is later than every epoch.
  static constexpr uint64_t abandoned = uint64_t{1} << 63;

  // So many open calls fit. Those beyond take a slower way.
  static constexpr unsigned most_calls = 24;

  // Whether a section that announces itself here is open. If not, the reads of all that did have
  // happened.
  [[nodiscard]] bool is_reading() const noexcept;

  // Whether any section or call is open, perhaps on a fiber that has moved to another thread.
  [[nodiscard]] bool is_in_use() const noexcept;

  // Written by the owner alone.
  atomic<uint64_t> qsbr_state;          // See sync/qsbr.h. Zero for a new thread.
  const qsbr_domain* domain = nullptr;  // The registry's, within reach of every copy of the code.

  atomic<detail::activity> activity;  // See lib/active_threads.h.

  // Slots, which the owner alone claims and any thread may free. Null is free.
  unsigned call_count = 0;  // Those beyond it are free.
  section_slots sections;
  struct {
    atomic<const void*> object;
    void* state;
  } calls[most_calls] = {};  // See lib/open_call.h.

  // Those that found no slot. Any thread may count one off.
  atomic<unsigned> slotless_sections;
  atomic<unsigned> slotless_calls;

  // The host's id for the thread while it may rely on the barrier, or else 0.
  atomic<uint32_t> unfenced_id;

  // These two are the owner's too.
  uint64_t serial = 0;  // Tells it from every other thread, past or present.
  void (*at_exit)(thread_record&) noexcept = nullptr;  // Empties `allocator_cache`.

  alignas(false_sharing_range) atomic<bool> taken;
  active_link links[2];
  thread_record* next = nullptr;  // Fixed once the record is in the registry.

  // The slab allocator's, which builds its cache here. All zeros at first.
  alignas(false_sharing_range) unsigned char allocator_cache[3072] = {};
};

// The thread-exit hook.
void detach_thread() noexcept;

// The costly half of a full fence between two threads. light_fence() is the other.
void heavy_fence() noexcept;

// All that this file keeps for the process. A checker resets it between runs.
struct thread_registry {
  atomic<thread_record*> head;
  atomic<uint64_t> last_serial;
  void (*detach)() noexcept = detach_thread;
  void (*fence)() noexcept = heavy_fence;
  qsbr_domain domain;
  alignas(false_sharing_range) atomic<active_link*> first_active;
  atomic<bool> is_sweeping;
};

GRAIN_INLINE thread_registry& all_threads() noexcept { return thread_part.get<thread_registry>(); }

// Each copy of grain has its own. It is written once, and read by every operation.
struct alignas(false_sharing_range) thread_shortcut {
  void learn() noexcept {
    if (!GRAIN_WATCHED && word_offset.load(relaxed) == 0) {
      if (const ptrdiff_t offset = grain_host_thread_offset()) word_offset.store(offset, relaxed);
    }
  }

  atomic<ptrdiff_t> word_offset;
};
extern thread_shortcut the_thread_shortcut;

// The host's thread word holds the record, or else any of these flags.
inline constexpr uintptr_t no_record = 1;  // The thread has ended, or its end cannot be noticed.
inline constexpr uintptr_t reading_unrecorded = 2;  // It is in a read section all the same.
inline constexpr uintptr_t thread_flags = no_record | reading_unrecorded;

// The thread word's value, without a call; or 0 if only the host can find it. The assembly is
// volatile so that it runs anew each time: a fiber may have moved to another thread since the last.
GRAIN_INLINE uintptr_t peek_thread_word() noexcept {
  uintptr_t word = 0;
#if !GRAIN_WATCHED && defined(__LP64__) && (defined(__x86_64__) || defined(__aarch64__))
  if (const ptrdiff_t offset = the_thread_shortcut.word_offset.load(relaxed); offset != 0)
      [[likely]] {
#if defined(__x86_64__)
    __asm__ volatile("mov{q %%fs:(%1), %0| %0, fs:[%1]}" : "=r"(word) : "r"(offset) : "memory");
#else
    __asm__ volatile("mrs %0, tpidr_el0\n\tldr %0, [%0, %1]"
                     : "=&r"(word)
                     : "r"(offset)
                     : "memory");
#endif
  }
#endif
  return word;
}

thread_record* attach_thread() noexcept;

// The caller's record. Null if there is no memory for one, or in a destructor that runs after the
// thread gave its record back: every user has a slower way to do without.
GRAIN_INLINE thread_record* this_thread() noexcept {
  uintptr_t word = peek_thread_word();
  if (word <= thread_flags) [[unlikely]] {
    word = reinterpret_cast<uintptr_t>(*grain_host_thread());
    if (word <= thread_flags) return attach_thread();
  }
  return reinterpret_cast<thread_record*>(word);
}

// The head of the registry.
thread_record* first_thread() noexcept;

// A thread's light fences lie between these two. It may end them again and again.
void begin_light_fences(thread_record& self) noexcept;
GRAIN_INLINE void end_light_fences(thread_record& self) noexcept {
  self.unfenced_id.store(0, release);  // Pairs with the acquires that wait for it to be cleared.
}

// The cheap half of a full fence between two threads. `domain` is that of the caller's record.
GRAIN_INLINE void light_fence(thread_record& self, const qsbr_domain& domain) noexcept {
  atomic_backend::light_fence();  // Pairs with the host barrier in heavy_fence().
  if (domain.barrier.load(relaxed) != qsbr_domain::present) [[unlikely]] {
    end_light_fences(self);
    atomic_fence(seq_cst);  // Pairs with the fence in heavy_fence().
  }
}

// The Linux host has these two, which are not in the host contract. The first is never 0. The
// second returns once each thread whose `unfenced_id` is set has passed a full fence since the call
// began.
extern "C" uint32_t grain_host_thread_id() noexcept;
extern "C" void grain_host_await_fences(thread_record* first) noexcept;

}  // namespace grain::detail
