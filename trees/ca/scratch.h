// Memory that one call works in.
#pragma once

#include <grain/lib/config.h>

namespace grain::detail::ca {

// Room for `count` objects, which it neither constructs nor destroys. A few need no allocation.
template <class T, class Alloc, size_t InsideBytes>
class scratch {
 public:
  scratch(Alloc& alloc, size_t count) noexcept : alloc_(alloc), count_(count) {
    if (is_inside()) {
      room_ = inside_;
    } else if (count <= PTRDIFF_MAX / (2 * sizeof(T))) {
      room_ = alloc.allocate(count * sizeof(T), alignof(T));
    }
  }

  ~scratch() {
    if (room_ != nullptr && !is_inside()) alloc_.deallocate(room_, count_ * sizeof(T), alignof(T));
  }

  scratch(const scratch&) = delete;
  scratch& operator=(const scratch&) = delete;

  // Null if memory has run out.
  [[nodiscard]] T* data() const noexcept { return static_cast<T*>(room_); }

 private:
  [[nodiscard]] bool is_inside() const noexcept { return count_ <= InsideBytes / sizeof(T); }

  Alloc& alloc_;
  size_t count_;
  void* room_ = nullptr;
  alignas(T) unsigned char inside_[InsideBytes];
};

}  // namespace grain::detail::ca
