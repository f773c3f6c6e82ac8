// The frame around each call on a CA tree.
#pragma once

#include <grain/lib/open_call.h>
#include <grain/sync/section_rest.h>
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
        online_(enter(target)) {}

  GRAIN_INLINE void collect_afterwards(size_t batch = Tree::policy::reclaim_batch) noexcept {
    collect_a_share(batch);
    afterwards_.owes_all = true;
  }

  // The same for a call on one key, which must not inherit the work of another thread's clear().
  GRAIN_INLINE void collect_a_share(size_t batch = Tree::policy::reclaim_batch) noexcept {
    afterwards_.batch = batch == 0 ? 1 : batch;
  }

  // After an erase from a base that the caller holds. Boxes of keys come too fast, and may be too
  // large, to wait for an adaptation. Nor should a map that is running empty keep a whole batch.
  GRAIN_INLINE void collect_after_erase(const typename Tree::base_type& base) noexcept {
    if constexpr (Tree::in_byte_nodes) {
      if (tree.context.is_due(erase_batch)) collect_a_share();
    }
    const auto left = static_cast<size_t>(base.tally.load(relaxed));
    if (left % 16 == 0 && left < 32 * Tree::policy::reclaim_batch) [[unlikely]] {
      if (persistent::is_leaf(tree.root()) && tree.context.is_due(2 + left / 32)) {
        collect_a_share(2 + left / 32);
      }
    }
  }

  // After any write. A small map frees its garbage at once.
  GRAIN_INLINE void collect_if_small() noexcept {
    if constexpr (Tree::in_byte_nodes) {
      if (tree.context.small_map_readers().is_counting() && afterwards_.batch == 0 &&
          tree.context.backlog() != 0) [[unlikely]] {
        collect_a_share();
      }
    }
  }

  // Returns fn(), a callback or a wait for a base. The call must have no use for any node of a
  // container that it does not hold, nor for any that it has retired.
  template <class Fn>
  GRAIN_INLINE auto at_rest(Fn&& fn) const noexcept {
    return section_rest(online_).during(fn);
  }

  // Waits until no scan or lookup is in a base that the caller has locked. Returns whether any was.
  GRAIN_INLINE bool drain(typename Tree::base_type& base) const noexcept {
    if (base.pins.none()) [[likely]] {
      return false;
    }
    return at_rest([&] { return base.pins.drain(tree.gate); });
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
  static constexpr size_t erase_batch = 16 * Tree::policy::reclaim_batch;

  static GRAIN_INLINE auto enter(Tree& target) noexcept {
    if constexpr (Tree::in_byte_nodes) {
      return counted_section(target.context.small_map_readers(), target.scope());
    } else {
      return read_section(target.scope());
    }
  }

  // It runs after the section: inside the section, this thread would hold up its own grace period.
  struct collector {
    GRAIN_INLINE ~collector() {
      if (batch != 0) [[unlikely]] {
        tree.collect(batch, owes_all ? SIZE_MAX : erase_batch);
      }
    }
    Tree& tree;
    size_t batch = 0;
    bool owes_all = false;
  } afterwards_;

  reentry_guard guard_;
  std::conditional_t<Tree::in_byte_nodes, counted_section, read_section> online_;
};

}  // namespace grain::detail::ca
