// What the tree and the skip list retire, and the mark that a pointer to it can carry.
#pragma once

#include <grain/lib/config.h>
#include <grain/sync/retire_list.h>

#include <new>

namespace grain::detail::cf {

enum class kind : uint8_t { node, box, index_item, commit };

// The start of each such object.
struct retirable {
  constexpr explicit retirable(kind of) noexcept : parent(nullptr), what(of) {}

  qsbr::node* as_garbage() noexcept { return ::new (&link) qsbr::node; }
  // What a resting section shows, to keep it.
  [[nodiscard]] GRAIN_INLINE const void* address() const noexcept { return this; }
  static retirable* from(qsbr::node* garbage) noexcept {
    return reinterpret_cast<retirable*>(garbage);
  }

  union {
    retirable* parent;  // Of a linked tree node. Only maintenance reads it.
    qsbr::node link;
  };
  kind what;
};

GRAIN_INLINE bool has_mark(const void* object) noexcept {
  return reinterpret_cast<uintptr_t>(object) % 2 != 0;
}

template <class T>
GRAIN_INLINE T* with_mark(T* object) noexcept {
  return reinterpret_cast<T*>(reinterpret_cast<uintptr_t>(object) | 1);
}

template <class T>
GRAIN_INLINE T* without_mark(T* object) noexcept {
  return reinterpret_cast<T*>(reinterpret_cast<uintptr_t>(object) & ~uintptr_t{1});
}

}  // namespace grain::detail::cf
