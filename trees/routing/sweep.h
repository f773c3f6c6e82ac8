// Finding the idle bases, as the clock algorithm finds idle pages.
//
// A base that nobody uses never scores, so it would never be joined. The users of other bases visit
// it instead. The first visit clears its referenced bit. If that is still clear at a later one, and
// so is its sibling's, the two are joined.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/trees/routing/routes.h>

#include <utility>

namespace grain::detail::routing {

// A hint in each base, which racing threads may overwrite.
class reference_bit {
 public:
  GRAIN_INLINE void set() noexcept { referenced_.store(true, relaxed); }
  [[nodiscard]] GRAIN_INLINE bool is_set() const noexcept { return referenced_.load(relaxed); }

  // For a base that takes the place of two.
  void inherit(const reference_bit& left, const reference_bit& right) noexcept {
    referenced_.store(left.is_set() || right.is_set(), relaxed);
    cleared_at_.store(left.cleared_at_.load(relaxed), relaxed);
  }

  void clear(uint32_t now) noexcept {
    referenced_.store(false, relaxed);
    cleared_at_.store(now, relaxed);
  }

  [[nodiscard]] bool is_clear_for(uint32_t visits, uint32_t now) const noexcept {
    return !is_set() && now - cleared_at_.load(relaxed) >= visits;
  }

 private:
  atomic<uint32_t> cleared_at_;
  atomic<bool> referenced_;
};

// Chooses the children on the way to a leaf, a fraction of the way across a tree. Steps of the
// golden ratio come back to each leaf at nearly even intervals, however many there are.
inline auto nth_visit(uint64_t n) noexcept {
  return [fraction = n * 0x9e37'79b9'7f4a'7c15](const auto& branch) mutable {
    const uint64_t here = std::exchange(fraction, fraction * branch.size());
    return static_cast<size_t>((here >> 32) * branch.size() >> 32);
  };
}

class clock_hand {
 public:
  // Visits so many bases, each under current_root(). Calls join(root, path) for one that has been
  // idle for `idle_visits`, with its sibling. A base has its reference_bit in `referenced`.
  template <class Routes, class CurrentRoot, class Join>
  void sweep(size_t visits, uint32_t idle_visits, CurrentRoot current_root, Join join) noexcept {
    const uint64_t first = visits_.fetch_add(visits, relaxed);
    const auto now = static_cast<uint32_t>(first + visits);
    for (size_t n = 1; n <= visits; ++n) {
      const link root = current_root();
      if (persistent::is_leaf(root)) return;
      typename Routes::path at;
      at.descend(0, root, nth_visit(first + n));
      if (!Routes::has_sibling(at)) continue;
      const typename Routes::pair both(at);
      if (at.leaf->referenced.is_set()) {
        at.leaf->referenced.clear(now);
      } else if (both.left.referenced.is_clear_for(idle_visits, now) &&
                 both.right.referenced.is_clear_for(idle_visits, now)) {
        join(root, at);
      }
    }
  }

  // For the tree's move constructor.
  void take_over(clock_hand& other) noexcept {
    visits_.store(other.visits_.exchange(0, relaxed), relaxed);
  }

 private:
  atomic<uint64_t> visits_;
};

}  // namespace grain::detail::routing
