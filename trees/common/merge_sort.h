// A stable sort of trivially copyable items, with no recursion and no library.
#pragma once

#include <grain/lib/config.h>

#include <new>
#include <type_traits>
#include <utility>

namespace grain::detail {

// Up to this many items are sorted in place.
inline constexpr size_t short_sort = 24;

template <class T, class Less>
void insertion_sort(T* items, size_t count, Less& less) noexcept {
  for (size_t i = 1; i < count; ++i) {
    const T item(items[i]);
    size_t gap = i;
    for (; gap != 0 && less(item, items[gap - 1]); --gap) {
      ::new (static_cast<void*>(items + gap)) T(items[gap - 1]);
    }
    ::new (static_cast<void*>(items + gap)) T(item);
  }
}

// Merges the items before `middle` with the rest. No branch depends on a comparison.
template <class T, class Less>
void merge_into(T* to, const T* items, size_t middle, size_t count, Less& less) noexcept {
  size_t left = 0;
  size_t right = middle;
  while (left != middle && right != count) {
    const size_t from_right = less(items[right], items[left]) ? 1 : 0;
    ::new (static_cast<void*>(to++)) T(items[left + ((right - left) & (0 - from_right))]);
    right += from_right;
    left += 1 - from_right;
  }
  const size_t rest = (middle - left) + (count - right);
  __builtin_memcpy(static_cast<void*>(to), items + (left != middle ? left : right),
                   rest * sizeof(T));
}

// Returns where the sorted items are: at `items` or at `spare`, which has room for as many. `spare`
// is not touched if the items are sorted already, or are no more than short_sort.
template <class T, class Less>
[[nodiscard]] T* merge_sort(T* items, T* spare, size_t count, Less less) noexcept {
  static_assert(std::is_trivially_copyable_v<T>);
  size_t sorted = 1;
  while (sorted < count && !less(items[sorted], items[sorted - 1])) ++sorted;
  if (sorted >= count) return items;

  size_t width = count <= short_sort ? count : 4;
  for (size_t i = 0; i < count; i += width) {
    detail::insertion_sort(items + i, min_of(width, count - i), less);
  }
  for (; width < count; width *= 2) {
    for (size_t i = 0; i < count; i += 2 * width) {
      const size_t both = min_of(2 * width, count - i);
      detail::merge_into(spare + i, items + i, min_of(width, both), both, less);
    }
    std::swap(items, spare);
  }
  return items;
}

}  // namespace grain::detail
