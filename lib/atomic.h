// A shared word. There is no default order and no implicit conversion.
#pragma once

#include <grain/lib/atomic_backend.h>
#include <grain/lib/config.h>

#include <type_traits>

namespace grain {

namespace detail {
template <memory_order Order>
struct order_tag {};
}  // namespace detail

// The memory orders, which mean what those of std::atomic do. Every access takes one of them.
inline constexpr detail::order_tag<detail::memory_order::relaxed> relaxed;
inline constexpr detail::order_tag<detail::memory_order::acquire> acquire;
inline constexpr detail::order_tag<detail::memory_order::release> release;
inline constexpr detail::order_tag<detail::memory_order::acq_rel> acq_rel;
inline constexpr detail::order_tag<detail::memory_order::seq_cst> seq_cst;

// T is an integer, an enumeration or a pointer. It starts as zero. exchange(), fetch_add() and
// fetch_sub() return the value that they replaced.
template <class T>
class atomic {
  static_assert(std::is_integral_v<T> || std::is_pointer_v<T> || std::is_enum_v<T>,
                "grain::atomic holds an integer, an enumeration or a pointer");
  using backend = detail::atomic_backend;
  // Clang's builtins refuse a scoped enumeration.
  using word = typename std::conditional_t<std::is_enum_v<T>, std::underlying_type<T>,
                                           std::type_identity<T>>::type;
  template <detail::memory_order Order>
  using order = detail::order_tag<Order>;

 public:
  constexpr atomic() noexcept = default;
  constexpr explicit atomic(T value) noexcept : word_(static_cast<word>(value)) {}
  atomic(const atomic&) = delete;
  atomic& operator=(const atomic&) = delete;

  template <detail::memory_order Order>
  [[nodiscard]] GRAIN_INLINE T load(order<Order>) const noexcept {
    return static_cast<T>(backend::load<Order>(&word_));
  }

  template <detail::memory_order Order>
  GRAIN_INLINE void store(T value, order<Order>) noexcept {
    backend::store<Order>(&word_, static_cast<word>(value));
  }

  template <detail::memory_order Order>
  GRAIN_INLINE T exchange(T value, order<Order>) noexcept {
    return static_cast<T>(backend::exchange<Order>(&word_, static_cast<word>(value)));
  }

  // Never fails spuriously. On failure `expected` becomes the value found.
  template <detail::memory_order Success, detail::memory_order Failure>
  GRAIN_INLINE bool compare_exchange(T& expected, T desired, order<Success>,
                                     order<Failure>) noexcept {
    auto seen = static_cast<word>(expected);
    if (backend::compare_exchange<Success, Failure>(&word_, seen, static_cast<word>(desired))) {
      return true;
    }
    expected = static_cast<T>(seen);
    return false;
  }

  template <detail::memory_order Order>
  GRAIN_INLINE T fetch_add(T amount, order<Order>) noexcept {
    static_assert(std::is_integral_v<T>, "only integers can be added to");
    return backend::fetch_add<Order>(&word_, amount);
  }

  template <detail::memory_order Order>
  GRAIN_INLINE T fetch_sub(T amount, order<Order> tag) noexcept {
    return fetch_add(static_cast<T>(0 - static_cast<std::make_unsigned_t<T>>(amount)), tag);
  }

  // For grain_host_wait and grain_host_wake.
  [[nodiscard]] const word* address() const noexcept { return &word_; }

 private:
  alignas(sizeof(T)) word word_{};
};

template <detail::memory_order Order>
GRAIN_INLINE void atomic_fence(detail::order_tag<Order>) noexcept {
  detail::atomic_backend::fence<Order>();
}

}  // namespace grain
