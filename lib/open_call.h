// The calls that are under way on a thread, so that a nested call can find the one around it.
//
// Each has a slot in the record of the thread that began it, and nothing points into its stack. So
// calls on fibers may end in any order, and on any thread. A fiber that is parked or has moved
// still counts as being on the thread where it began.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/host.h>
#include <grain/lib/thread.h>

namespace grain::detail {

class open_call {
 public:
  constexpr open_call() noexcept = default;
  GRAIN_INLINE ~open_call() { end(); }
  open_call(const open_call&) = delete;
  open_call& operator=(const open_call&) = delete;

  // `object` is only ever compared. False if the thread has no record, or no slot left in it.
  bool begin(const void* object, void* state = nullptr) noexcept {
    thread_record* self = this_thread();
    if (self == nullptr) return false;
    unsigned i = 0;
    while (i != self->call_count && self->calls[i].object.load(relaxed) != nullptr) ++i;
    if (i == thread_record::most_calls) {
      counted_in_ = &self->slotless_calls;
      counted_in_->fetch_add(1, relaxed);
      return false;
    }
    if (i == self->call_count) ++self->call_count;
    self->calls[i].state = state;
    slot_ = &self->calls[i].object;
    slot_->store(object, relaxed);
    return true;
  }

  GRAIN_INLINE void end() noexcept {
    if (slot_ != nullptr) slot_->store(nullptr, relaxed);
    if (counted_in_ != nullptr) counted_in_->fetch_sub(1, relaxed);
    slot_ = nullptr;
    counted_in_ = nullptr;
  }

  // Whether this thread may be in a call that any_on() cannot see, since begin() failed.
  static bool may_miss_any() noexcept {
    const thread_record* self = this_thread();
    return self == nullptr || self->slotless_calls.load(relaxed) != 0;
  }

  // Whether test(state) holds for one of this thread's calls on `object`. Such a call may be ending
  // on another thread, so what `state` points to must outlast a grace period after that.
  template <class Test>
  static GRAIN_INLINE bool any_on(const void* object, Test test) noexcept {
    thread_record* self = this_thread();
    if (self == nullptr || self->call_count == 0) [[likely]] {
      return false;
    }
    // A test may yield and come back on another thread, so `self` is not written after one.
    unsigned count = self->call_count;
    while (count != 0 && self->calls[count - 1].object.load(relaxed) == nullptr) --count;
    self->call_count = count;
    for (unsigned i = 0; i < count && this_thread() == self; ++i) {
      if (self->calls[i].object.load(relaxed) == object && test(self->calls[i].state)) return true;
    }
    return false;
  }

  static GRAIN_INLINE bool any_on(const void* object) noexcept {
    return any_on(object, [](void*) { return true; });
  }

 private:
  atomic<const void*>* slot_ = nullptr;
  atomic<unsigned>* counted_in_ = nullptr;
};

// Runs fn(), unless this thread is inside such a call on `object` already. Without `MayNest` it
// just runs it.
template <bool MayNest, class Fn>
GRAIN_INLINE void unless_nested(const void* object, Fn fn) noexcept {
  open_call call;
  if constexpr (MayNest) {
    if (open_call::any_on(object)) return;
    call.begin(object);
  }
  fn();
}

// In debug builds, spans one call on `object`, and panics if it is inside another.
class reentry_guard {
 public:
  GRAIN_INLINE reentry_guard(const void* object, const char* complaint) noexcept {
    if constexpr (debug) enter(object, complaint);
  }

 private:
  GRAIN_NOINLINE void enter(const void* object, const char* complaint) noexcept {
    if (open_call::any_on(object)) grain_host_panic(complaint);
    call_.begin(object);
  }

  open_call call_;
};

}  // namespace grain::detail
