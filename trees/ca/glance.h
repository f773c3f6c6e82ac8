// Searching for one key without the lock, in an optimistic tree.
#pragma once

#include <grain/trees/ca/solo_switch.h>
#include <grain/trees/ca/tree.h>

namespace grain::detail::ca {

// What a search found. It is not validated, and the base is null if none is planted.
template <class Tree>
struct glimpse {
  // Whether the search holds, and all that was copied since.
  [[nodiscard]] GRAIN_INLINE bool holds() const noexcept {
    return base->valid.load(relaxed) && solo_of<Tree>(*base) == nullptr &&
           base->lock.inner().validate(seen);
  }

  typename Tree::base_type* base;
  typename Tree::lock_type::version seen;
  typename Tree::position at;
};

// Routes, searches and then runs Finish, all in one call of with_isa(). It is two words, so it
// travels in registers.
template <class Finish, class Tree, class Probe>
struct glancer {
  template <class Isa>
  GRAIN_INLINE auto operator()(Isa isa) const noexcept {
    auto* base = tree.routes.base_of(tree.context, probe, isa);
    if (base == nullptr) return Finish::unplanted();
    const auto& lock = base->lock.inner();
    const racing_reader<typename Tree::lock_type, Isa> reader{&lock, lock.read_begin()};
    return Finish::with(
        glimpse<Tree>{base, reader.seen, base->items.seek(tree.context, probe, reader)});
  }

  const Tree& tree;
  std::conditional_t<std::is_arithmetic_v<Probe>, Probe, const Probe&> probe;
};

template <class Finish, class Tree, class Probe>
GRAIN_INLINE auto glance(const Tree& tree, const Probe& probe) noexcept {
  return with_isa<Tree::order::vectored>(glancer<Finish, Tree, Probe>{tree, probe});
}

// For a change, which goes on from the glimpse.
template <class Tree>
struct keep_glimpse {
  static GRAIN_INLINE glimpse<Tree> unplanted() noexcept { return {}; }
  static GRAIN_INLINE glimpse<Tree> with(const glimpse<Tree>& found) noexcept { return found; }
};

// For a lookup. `Wanted` is the value type, or no_value for presence alone.
template <class Wanted>
struct copied_value {
  static GRAIN_INLINE copied_value unplanted() noexcept { return {{}, false, true}; }

  template <class Tree>
  static GRAIN_INLINE copied_value with(const glimpse<Tree>& found) noexcept {
    copied_value result{{}, found.at.value != nullptr, false};
    if constexpr (!std::is_same_v<Wanted, no_value>) {
      static constexpr unchecked<Wanted> filler{};
      const auto* nothing = reinterpret_cast<const Wanted*>(&filler);
      racy_load(result.value, select<const Wanted>(result.present, found.at.value, nothing));
    }
    result.holds = found.holds();
    return result;
  }

  unchecked<Wanted> value;
  bool present;
  bool holds;
};

}  // namespace grain::detail::ca
