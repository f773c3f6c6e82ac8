// A borrowed run of bytes, ordered as memcmp orders them, the shorter first on a tie.
#pragma once

#include <grain/lib/config.h>

#include <compare>
#include <concepts>

namespace grain {

class bytes_view {
 public:
  constexpr bytes_view() noexcept = default;
  bytes_view(const void* data, size_t size) noexcept
      : data_(static_cast<const char*>(data)), size_(size) {}

  // The bytes before the first NUL.
  constexpr bytes_view(const char* text) noexcept : data_(text) {
    while (text[size_] != '\0') ++size_;
  }

  // From grain::bytes, std::string, std::string_view and their like.
  template <class Text>
  requires requires(const Text& text) {
    { text.data() } -> std::convertible_to<const char*>;
    { text.size() } -> std::convertible_to<size_t>;
  }
  constexpr bytes_view(const Text& text) noexcept : data_(text.data()), size_(text.size()) {}

  [[nodiscard]] constexpr const char* data() const noexcept { return data_; }
  [[nodiscard]] constexpr size_t size() const noexcept { return size_; }
  [[nodiscard]] constexpr bool empty() const noexcept { return size_ == 0; }

  friend std::strong_ordering operator<=>(bytes_view a, bytes_view b) noexcept {
    const size_t common = a.size_ < b.size_ ? a.size_ : b.size_;
    const int sign = common == 0 ? 0 : __builtin_memcmp(a.data_, b.data_, common);
    return sign != 0 ? sign <=> 0 : a.size_ <=> b.size_;
  }
  friend bool operator==(bytes_view a, bytes_view b) noexcept {
    return a.size_ == b.size_ && std::is_eq(a <=> b);
  }

 private:
  const char* data_ = nullptr;
  size_t size_ = 0;
};

}  // namespace grain
