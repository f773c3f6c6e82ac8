// What a tree needs of its allocator to move its bases to their users' NUMA nodes.
#pragma once

#include <concepts>

namespace grain::detail::routing {

// While follows_users() holds, allocate() gives memory of the caller's node.
template <class Alloc>
concept may_follow_users = requires(const Alloc& alloc, const void* block) {
  { alloc.follows_users() } -> std::same_as<bool>;
  { alloc.node_of(block) } -> std::same_as<unsigned>;
};

}  // namespace grain::detail::routing
