// A value or nothing. std::optional is not freestanding in C++20, and its value() throws.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/cpu.h>
#include <grain/lib/panic.h>

#include <new>
#include <type_traits>
#include <utility>

namespace grain {

namespace detail {
struct only_if {
  bool holds;
};
}  // namespace detail

template <class T>
class optional {
 public:
  using value_type = T;

  constexpr optional() noexcept : nothing_() {}
  constexpr optional(const T& value) : value_(value), full_(true) {}
  constexpr optional(T&& value) : value_(std::move(value)), full_(true) {}

  // For grain's own lookups: it copies the bytes of a trivial value either way, and so needs no
  // branch. If the condition fails, they may be any bytes.
  GRAIN_INLINE optional(detail::only_if condition, const void* value) noexcept
      : nothing_(), full_(condition.holds) {
    static_assert(std::is_trivially_copyable_v<T>);
    if constexpr (!std::is_empty_v<T>) {
      __builtin_memcpy(static_cast<void*>(__builtin_addressof(value_)), value, sizeof(T));
    }
  }

  optional(const optional& other) : nothing_() {
    if (other.full_) emplace(other.value_);
  }
  optional(optional&& other) noexcept : nothing_() {
    if (other.full_) emplace(std::move(other.value_));
  }
  optional& operator=(const optional& other) {
    if (this != &other) *this = optional(other);
    return *this;
  }
  optional& operator=(optional&& other) noexcept {
    if (this == &other) return *this;
    reset();
    if (other.full_) emplace(std::move(other.value_));
    return *this;
  }
  constexpr ~optional() { reset(); }

  // Destroys the value, if there is one, and makes T(args...) in its place.
  template <class... Args>
  T& emplace(Args&&... args) {
    reset();
    ::new (static_cast<void*>(__builtin_addressof(value_))) T(std::forward<Args>(args)...);
    full_ = true;
    return value_;
  }

  constexpr void reset() noexcept {
    if (full_) value_.~T();
    full_ = false;
  }

  [[nodiscard]] constexpr bool has_value() const noexcept { return full_; }
  constexpr explicit operator bool() const noexcept { return full_; }

  // These panic if there is no value.
  constexpr T& value() & noexcept { return require(), value_; }
  constexpr const T& value() const& noexcept { return require(), value_; }
  constexpr T&& value() && noexcept { return std::move(value()); }
  constexpr T& operator*() & noexcept { return value(); }
  constexpr const T& operator*() const& noexcept { return value(); }
  constexpr T&& operator*() && noexcept { return std::move(value()); }
  constexpr T* operator->() noexcept { return __builtin_addressof(value()); }
  constexpr const T* operator->() const noexcept { return __builtin_addressof(value()); }

  // A copy of the value, or `fallback` if there is none.
  template <class U = T>
  constexpr T value_or(U&& fallback) const {
    using given = std::remove_cvref_t<U>;
    if constexpr (std::is_scalar_v<T> && (std::is_same_v<given, T> ||
                                          (std::is_arithmetic_v<T> && std::is_integral_v<given>))) {
      // After a lookup, `full_` is the last thing to arrive from memory. These conversions are
      // harmless even if they are not needed.
      const auto other = static_cast<T>(fallback);
      if (!std::is_constant_evaluated()) return *detail::select(full_, &value_, &other);
    }
    return full_ ? value_ : static_cast<T>(std::forward<U>(fallback));
  }

  friend constexpr bool operator==(const optional& a, const optional& b) {
    return a.full_ == b.full_ && (!a.full_ || a.value_ == b.value_);
  }
  friend constexpr bool operator==(const optional& a, const T& b) {
    return a.full_ && a.value_ == b;
  }

 private:
  constexpr void require() const noexcept {
    if (!full_) grain_host_panic("optional: there is no value");
  }

  union {
    char nothing_;
    T value_;
  };
  bool full_ = false;
};

}  // namespace grain
