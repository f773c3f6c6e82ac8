// The atomic backend of a checked build: every operation goes to the engine that is running.
//
// <grain/lib/atomic_backend.h> includes this file, after it has defined memory_order.
#pragma once

#include <grain/lib/atomic_backend.h>
#include <grain/lib/config.h>

#include "tests/verify/sim/calls.h"

#ifdef GRAIN_ATOMIC_BACKEND

namespace grain::detail {

struct atomic_backend {
  template <memory_order Order, class T>
  static GRAIN_INLINE T load(const T* word) noexcept {
    return T(call<verify::action::load, Order>(word, 0));
  }

  template <memory_order Order, class T>
  static GRAIN_INLINE void store(T* word, T value) noexcept {
    call<verify::action::store, Order>(word, uint64_t(value));
  }

  template <memory_order Order, class T>
  static GRAIN_INLINE T exchange(T* word, T value) noexcept {
    return T(call<verify::action::exchange, Order>(word, uint64_t(value)));
  }

  template <memory_order Success, memory_order Failure, class T>
  static GRAIN_INLINE bool compare_exchange(T* word, T& expected, T desired) noexcept {
    const T wanted = expected;  // After a success it may belong to another thread.
    const T found = T(call<verify::action::compare_exchange, Success, Failure>(
        word, uint64_t(desired), uint64_t(wanted)));
    if (found == wanted) return true;
    expected = found;
    return false;
  }

  template <memory_order Order, class T>
  static GRAIN_INLINE T fetch_add(T* word, T amount) noexcept {
    return T(call<verify::action::add, Order>(word, uint64_t(amount)));
  }

  template <memory_order Order>
  static GRAIN_INLINE void fence() noexcept {
    verify::on_fence(int(Order));
  }

  static GRAIN_INLINE void light_fence() noexcept { verify::on_light_fence(); }
  static GRAIN_INLINE void relax() noexcept { verify::on_relax(); }

 private:
  template <verify::action What, memory_order Order, memory_order Failure = Order, class T>
  static GRAIN_INLINE uint64_t call(const T* word, uint64_t operand,
                                    uint64_t expected = 0) noexcept {
    return verify::on_atomic(word, verify::encode(What, sizeof(T), int(Order), int(Failure)),
                             operand, expected);
  }
};

}  // namespace grain::detail

#endif
