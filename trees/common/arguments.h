// Keeping a call's arguments from the user's code that the call runs. A callback or a destructor
// may change or destroy the variables that were passed.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/optional.h>

#include <type_traits>

namespace grain::detail {

// A T if copying one cannot fail, and otherwise a reference.
template <class T>
using copy_if_trivial =
    std::conditional_t<std::is_trivially_copyable_v<T> && std::is_copy_constructible_v<T>, const T,
                       const T&>;

// An argument, or null, that is copied only if that turns out to be needed. Without `Exposed` it
// never is.
template <class T, bool Exposed>
class argument {
 public:
  GRAIN_INLINE explicit argument(const T* given) noexcept : current_(given) {}
  argument(const argument&) = delete;
  argument& operator=(const argument&) = delete;

  [[nodiscard]] GRAIN_INLINE const T* get() const noexcept { return current_; }

  // Call it before the user's code runs.
  void keep() noexcept {
    if constexpr (Exposed) {
      if (current_ != nullptr && !copy_) current_ = __builtin_addressof(copy_.emplace(*current_));
    }
  }

 private:
  struct no_copy {};

  const T* current_;
  [[no_unique_address]] std::conditional_t<Exposed, optional<T>, no_copy> copy_;
};

}  // namespace grain::detail
