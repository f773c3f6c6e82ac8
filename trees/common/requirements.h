// What every map asks of its template arguments, with a sentence for each.
#pragma once

#include <grain/alloc/allocator.h>
#include <grain/lib/config.h>

#include <concepts>
#include <type_traits>

namespace grain::detail {

template <class T>
concept storable = std::is_object_v<T> && !std::is_array_v<T> &&
                   std::is_same_v<T, std::remove_cv_t<T>> && std::move_constructible<T>;

// For a call that copies a value. It is a constant, so that its sentence is the first error.
template <class V>
constexpr bool check_copyable() noexcept {
  static_assert(std::is_copy_constructible_v<V>,
                "this call copies the value, which can only be moved: read it with visit, take it "
                "with extract, or pass it with std::move");
  return true;
}

template <class K, class V, class Alloc>
constexpr bool check_map_types() noexcept {
  static_assert(storable<K> && std::copy_constructible<K>,
                "a key must be a copyable type, and not const, an array or a reference");
  static_assert(storable<V>,
                "a value must be a movable type, and not const, an array or a reference");
  static_assert(
      allocator<Alloc>,
      "Alloc must be copyable, with allocate(size, align) and deallocate(p, size, align)");
  return true;
}

template <class K, class V, class Compare, class Alloc>
constexpr bool check_ordered_map_types() noexcept {
  static_assert(std::is_invocable_r_v<bool, const Compare&, const K&, const K&>,
                "Compare must order two keys; the default needs operator< on the key type");
  return check_map_types<K, V, Alloc>();
}

}  // namespace grain::detail
