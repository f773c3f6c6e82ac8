// Naming a callback that calls back into the structure that is running it, in debug builds.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/host.h>
#include <grain/lib/thread.h>

namespace grain::detail {

// Spans one call on `object`. The guards on a thread form a chain from its record.
class reentry_guard {
 public:
  GRAIN_INLINE reentry_guard(const void* object, const char* complaint) noexcept {
    if constexpr (debug) {
      self_ = this_thread();
      if (self_ == nullptr) return;
      object_ = object;
      outer_ = static_cast<const reentry_guard*>(self_->callbacks);
      for (const reentry_guard* guard = outer_; guard != nullptr; guard = guard->outer_) {
        if (guard->object_ == object) grain_host_panic(complaint);
      }
      self_->callbacks = this;
    }
  }

  GRAIN_INLINE ~reentry_guard() {
    if (self_ != nullptr) self_->callbacks = outer_;
  }

  reentry_guard(const reentry_guard&) = delete;
  reentry_guard& operator=(const reentry_guard&) = delete;

 private:
  thread_record* self_ = nullptr;
  const void* object_ = nullptr;
  const reentry_guard* outer_ = nullptr;
};

}  // namespace grain::detail
