// A handle on the process's slab heap that says on which NUMA nodes a map lies.
//
//     using map = grain::ca_map<int, int, grain::less, grain::placed_allocator>;
//     map shared(grain::placed_allocator::interleaved());
//
// Every placement has thread caches, and on a machine with one node all are slab_allocator. The
// heap is the same too: any of these handles frees a block of any other, and slab_allocator's
// trim() and stats() cover them all.
#pragma once

#include <grain/alloc/slab/thread_cache.h>
#include <grain/alloc/slab_allocator.h>
#include <grain/lib/config.h>

namespace grain {

class placed_allocator {
 public:
  // As following().
  constexpr placed_allocator() noexcept = default;

  // On the caller's node, for good.
  static constexpr placed_allocator local() noexcept { return {rule::local, 0}; }

  // On the caller's node at first. A map that can do so moves its parts to their users.
  static constexpr placed_allocator following() noexcept { return {rule::follow, 0}; }

  // On pages that alternate over the nodes.
  static constexpr placed_allocator interleaved() noexcept { return {rule::interleave, 0}; }

  // On one node, as the host numbers them. A number beyond the last wraps round.
  static constexpr placed_allocator on_node(unsigned node) noexcept { return {rule::bind, node}; }

  [[nodiscard]] GRAIN_INLINE void* allocate(size_t size, size_t align) const noexcept {
    namespace slab = detail::slab;
    if (rule_ >= rule::interleave && slab::process_heap().has_several_nodes()) {
      return rule_ == rule::bind ? slab::allocate_bound(node_, size, align)
                                 : slab::allocate_interleaved(size, align);
    }
    return slab_allocator().allocate(size, align);
  }

  GRAIN_INLINE void deallocate(void* block, size_t size, size_t align) const noexcept {
    slab_allocator().deallocate(block, size, align);
  }

  // A map moves its parts with these three.

  [[nodiscard]] GRAIN_INLINE bool follows_users() const noexcept {
    return rule_ == rule::follow && detail::slab::process_heap().has_several_nodes();
  }

  // The node that a block in use was taken from. For an interleaved one it is 0.
  [[nodiscard]] unsigned node_of(const void* block) const noexcept {
    return detail::slab::process_heap().node_of(block);
  }

  // As slab_allocator's, whatever the placement.
  [[nodiscard]] void* allocate_on(unsigned node, size_t size, size_t align) const noexcept {
    return slab_allocator().allocate_on(node, size, align);
  }

  friend constexpr bool operator==(placed_allocator, placed_allocator) noexcept = default;

 private:
  enum class rule : uint8_t { local, follow, interleave, bind };

  constexpr placed_allocator(rule chosen, unsigned node) noexcept : rule_(chosen), node_(node) {}

  rule rule_ = rule::follow;
  unsigned node_ = 0;
};

}  // namespace grain
