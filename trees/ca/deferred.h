// Keys or values that a call has removed under a lock, kept until it holds none. Their destructors
// may then use the map.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/keys/plain_destructor.h>

#include <new>
#include <utility>

namespace grain::detail::ca {

template <class T, class Alloc>
class deferred {
 public:
  explicit deferred(Alloc& alloc) noexcept : alloc_(alloc) {}
  deferred(const deferred&) = delete;
  deferred& operator=(const deferred&) = delete;

  GRAIN_INLINE ~deferred() {
    if (top_ != &first_ || first_.size != 0) destroy_all();
  }

  // Makes room for `count` more. False if memory has run out.
  [[nodiscard]] bool reserve(size_t count) noexcept {
    if (count <= top_->capacity - top_->size) return true;
    if (count > (PTRDIFF_MAX - items_offset) / sizeof(T)) return false;
    auto* room = static_cast<unsigned char*>(alloc_.allocate(bytes_for(count), align));
    if (room != nullptr) top_ = ::new (room) block{top_, room + items_offset, count};
    return room != nullptr;
  }

  // With no memory to keep it, it leaves `item` to be destroyed where it is.
  template <class Item>
  void keep(Item&& item) noexcept {
    if (top_->size == top_->capacity && !reserve(max_of(first_.capacity, 32'768 / sizeof(T)))) {
      return;
    }
    ::new (top_->items + top_->size++ * sizeof(T)) T(std::forward<Item>(item));
  }

  template <class Use>
  void for_each(Use use) const noexcept {
    for (const block* one = top_; one != nullptr; one = one->below) {
      for (size_t i = 0; i < one->size; ++i) {
        use(*std::launder(reinterpret_cast<const T*>(one->items + i * sizeof(T))));
      }
    }
  }

 private:
  struct block {
    block* below;
    unsigned char* items;
    size_t capacity;
    size_t size = 0;
  };

  static constexpr size_t align = max_of(alignof(block), alignof(T));
  static constexpr size_t items_offset = round_up(sizeof(block), alignof(T));
  static constexpr size_t inside_capacity = max_of(512 / sizeof(T), 1);

  static constexpr size_t bytes_for(size_t count) noexcept {
    return items_offset + count * sizeof(T);
  }

  GRAIN_NOINLINE void destroy_all() noexcept {
    for (block* next = top_; next != nullptr;) {
      block* one = std::exchange(next, next->below);
      for (size_t i = 0; i < one->size; ++i) {
        std::launder(reinterpret_cast<T*>(one->items + i * sizeof(T)))->~T();
      }
      if (one != &first_) alloc_.deallocate(one, bytes_for(one->capacity), align);
    }
  }

  Alloc& alloc_;
  alignas(T) unsigned char inside_[inside_capacity * sizeof(T)];  // A few need no allocation.
  block first_{nullptr, inside_, inside_capacity};
  block* top_ = &first_;
};

template <class T, class Alloc>
requires has_plain_destructor<T>
class deferred<T, Alloc> {
 public:
  GRAIN_INLINE explicit deferred(Alloc&) noexcept {}
  static constexpr bool reserve(size_t) noexcept { return true; }
  static void keep(const T&) noexcept {}
};

}  // namespace grain::detail::ca
