// A lock that an allocation or a free waits for only briefly. If its holder has stalled, the caller
// goes elsewhere, or leaves its work for the next holder. That makes both lock-free.
#pragma once

#include <grain/lib/backoff.h>
#include <grain/sync/tatas_lock.h>

namespace grain::detail::slab {

class brief_lock : public tatas_lock {
 public:
  void lock() noexcept {
    tatas_lock::lock();
    is_stalled_.store(false, relaxed);
  }

  [[nodiscard]] GRAIN_INLINE bool lock_unless_stalled() noexcept {
    if (!try_lock()) [[unlikely]] {
      return wait_briefly();
    }
    is_stalled_.store(false, relaxed);
    return true;
  }

 private:
  GRAIN_NOINLINE bool wait_briefly() noexcept {
    // A holder that was only preempted will most likely get the CPU within so many yields.
    constexpr unsigned most_yields = 16;
    unsigned yields = 0;
    for (backoff wait; !try_lock(); wait.pause()) {
      if (is_stalled_.load(relaxed) || (wait.is_long() && ++yields > most_yields)) {
        is_stalled_.store(true, relaxed);
        return false;
      }
    }
    is_stalled_.store(false, relaxed);
    return true;
  }

  atomic<bool> is_stalled_;  // A hint, so that only the first caller waits.
};

// What callers have left for the next holder of a lock.
template <class T>
class left_items {
 public:
  // link(T* next) stores the item's link to the others.
  template <class Link>
  void leave(T* item, Link link) noexcept {
    T* next = top_.load(relaxed);
    do {
      link(next);
      // Release: pairs with the acquire in take_all(), for the link and the item's past.
    } while (!top_.compare_exchange(next, item, release, relaxed));
  }

  [[nodiscard]] GRAIN_INLINE bool any() const noexcept { return top_.load(relaxed) != nullptr; }

  GRAIN_INLINE T* take_all() noexcept {
    if (!any()) return nullptr;
    return top_.exchange(nullptr, acquire);  // Pairs with the release in leave().
  }

 private:
  atomic<T*> top_;
};

// Stands in a pointer that must stay null while the process forks.
template <class T>
T* sealed() noexcept {
  return reinterpret_cast<T*>(uintptr_t{1});
}

}  // namespace grain::detail::slab
