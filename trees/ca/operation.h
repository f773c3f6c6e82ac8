// The frame around each call on a CA tree.
#pragma once

#include <grain/lib/open_call.h>
#include <grain/trees/ca/deferred.h>
#include <grain/trees/ca/tree.h>

namespace grain::detail::ca {

// Spans one public call: the thread is online, and afterwards does any reclaiming that came up.
template <class Tree>
class operation {
 public:
  GRAIN_INLINE explicit operation(Tree& target) noexcept
      : tree(target),
        removed_keys(target.context.allocator()),
        removed_values(target.context.allocator()),
        afterwards_{target},
        guard_(&target, "ca_map: a callback, comparator or copy re-entered its own map"),
        online_(target.scope()) {}

  GRAIN_INLINE void collect_afterwards(size_t batch = Tree::policy::reclaim_batch) noexcept {
    afterwards_.batch = batch == 0 ? 1 : batch;
  }

  // After an erase. Boxes of keys come too fast, and may be too large, to wait for an adaptation.
  GRAIN_INLINE void collect_boxes_if_due() noexcept {
    if constexpr (Tree::in_byte_nodes) {
      if (tree.context.is_due(16 * Tree::policy::reclaim_batch)) collect_afterwards();
    }
  }

  GRAIN_INLINE void leave_garbage() noexcept { afterwards_.batch = 0; }

  // Keeps a value that is about to be erased or overwritten until the call holds no lock.
  GRAIN_INLINE void defer(typename Tree::mapped_type& value) noexcept {
    if constexpr (Tree::persistent) {
      removed_values.keep(std::as_const(value));  // A scan may share it.
    } else {
      removed_values.keep(std::move(value));
    }
  }

  Tree& tree;
  bool waited = false;  // For any base.
  deferred<std::conditional_t<Tree::defers_keys, typename Tree::key_type, no_value>,
           typename Tree::allocator_type>
      removed_keys;
  deferred<typename Tree::mapped_type, typename Tree::allocator_type> removed_values;

 private:
  // It runs after the section: inside the section, this thread would hold up its own grace period.
  struct collector {
    GRAIN_INLINE ~collector() {
      if (batch != 0) [[unlikely]] {
        tree.collect(batch);
      }
    }
    Tree& tree;
    size_t batch = 0;
  } afterwards_;

  reentry_guard guard_;
  read_section online_;
};

}  // namespace grain::detail::ca
