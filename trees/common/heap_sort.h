// Sorting in place, with no recursion and no library.
#pragma once

#include <grain/lib/config.h>

#include <utility>

namespace grain::detail {

template <class T, class Less>
void heap_sort(T* items, size_t count, Less less) noexcept {
  size_t sorted = 1;
  while (sorted < count && !less(items[sorted], items[sorted - 1])) ++sorted;
  if (sorted >= count) return;

  const auto sink = [&](size_t parent, size_t end) {
    for (size_t child = 2 * parent + 1; child < end; parent = child, child = 2 * parent + 1) {
      if (child + 1 < end && less(items[child], items[child + 1])) ++child;
      if (!less(items[parent], items[child])) return;
      std::swap(items[parent], items[child]);
    }
  };
  for (size_t i = count / 2; i-- != 0;) sink(i, count);
  for (size_t end = count - 1; end != 0; --end) {
    std::swap(items[0], items[end]);
    sink(0, end);
  }
}

}  // namespace grain::detail
