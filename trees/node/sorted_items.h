// A view of an array of items whose keys ascend strictly. The type of the array's elements is not
// part of it, so the code that takes one is compiled once for a map.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/entry.h>

#include <type_traits>

namespace grain::detail {

template <class K, class V>
class sorted_items {
 public:
  // The first key and the first value. In a set, every item has that one value.
  sorted_items(const K* keys, const V* values, size_t stride, size_t size) noexcept
      : keys_(keys), values_(values), stride_(stride), size_(size) {}

  [[nodiscard]] size_t size() const noexcept { return size_; }
  [[nodiscard]] GRAIN_INLINE const K& key(size_t i) const noexcept { return *nth(keys_, i); }
  [[nodiscard]] GRAIN_INLINE const V& value(size_t i) const noexcept {
    return *(std::is_same_v<V, no_value> ? values_ : nth(values_, i));
  }

  // The items from `first` up to `last`. There is at least one.
  [[nodiscard]] GRAIN_INLINE sorted_items part(size_t first, size_t last) const noexcept {
    return {__builtin_addressof(key(first)), __builtin_addressof(value(first)), stride_,
            last - first};
  }

 private:
  template <class T>
  GRAIN_INLINE const T* nth(const T* first, size_t i) const noexcept {
    return reinterpret_cast<const T*>(reinterpret_cast<const char*>(first) + i * stride_);
  }

  const K* keys_;
  const V* values_;
  size_t stride_;
  size_t size_;
};

}  // namespace grain::detail
