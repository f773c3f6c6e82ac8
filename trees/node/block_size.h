// How many bytes a node takes. That is its type's size, unless the type has two sizes and keeps its
// items past its own end. It then has `small_size` and `full_size`, is_small(), and
// starts_small(arguments...) for each of its constructors.
#pragma once

#include <grain/lib/config.h>

namespace grain::detail {

template <class Node>
inline constexpr bool has_two_sizes = requires {
  Node::small_size;
};

template <class Node>
constexpr size_t full_size_of() noexcept {
  if constexpr (has_two_sizes<Node>) {
    return Node::full_size;
  } else {
    return sizeof(Node);
  }
}

// For Node(args...).
template <class Node, class... Args>
GRAIN_INLINE size_t block_size_for([[maybe_unused]] const Args&... args) noexcept {
  if constexpr (has_two_sizes<Node>) {
    if (Node::starts_small(args...)) return Node::small_size;
  }
  return full_size_of<Node>();
}

template <class Node>
GRAIN_INLINE size_t block_size_of([[maybe_unused]] const Node* node) noexcept {
  if constexpr (has_two_sizes<Node>) {
    if (node->is_small()) return Node::small_size;
  }
  return full_size_of<Node>();
}

}  // namespace grain::detail
