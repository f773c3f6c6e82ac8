// Searching for one key without the lock, in an optimistic tree.
#pragma once

#include <grain/trees/ca/lock_free_state.h>
#include <grain/trees/ca/tree.h>

namespace grain::detail::ca {

// Whether a base has stood still since its version was `seen`, and is the truth about its keys.
template <class Tree>
GRAIN_INLINE bool validate(const typename Tree::base_type& base,
                           typename Tree::lock_type::version seen) noexcept {
  return base.valid.load(relaxed) && lock_free_item_of<Tree>(base) == nullptr &&
         base.lock.inner().validate(seen);
}

// Routes, and returns Result::of(tree, base, probe, reader), or Result{} if there is no base. It is
// two words, so it travels through with_isa() in registers.
template <class Result, class Tree, class Probe>
struct optimistic_search {
  template <class Isa>
  GRAIN_INLINE Result operator()(Isa isa) const noexcept {
    auto* base = Tree::routes::base_for(tree.context, tree.root(), probe, isa);
    if (base == nullptr) return Result{};
    const auto& lock = base->lock.inner();
    const optimistic_reader<typename Tree::lock_type, Isa> reader{&lock, lock.read_begin()};
    return Result::of(tree, *base, probe, reader);
  }

  const Tree& tree;
  std::conditional_t<std::is_arithmetic_v<Probe>, Probe, const Probe&> probe;
};

template <class Result, class Tree, class Probe>
GRAIN_INLINE Result search_optimistically(const Tree& tree, const Probe& probe) noexcept {
  return with_isa<Tree::order::vectored>(optimistic_search<Result, Tree, Probe>{tree, probe});
}

// The result for a change. It is not validated.
template <class Tree>
struct versioned_position {
  template <class Probe, class Reader>
  static GRAIN_INLINE versioned_position of(const Tree& tree, typename Tree::base_type& base,
                                            const Probe& probe, Reader reader) noexcept {
    return {&base, reader.seen, base.items.seek(tree.context, probe, reader)};
  }

  typename Tree::base_type* base;
  typename Tree::lock_type::version seen;
  typename Tree::position at;
};

// The result for a lookup. `Wanted` is the value type, or no_value for presence alone.
template <class Wanted>
struct copied_value {
  static constexpr size_t absent = 0;
  static constexpr size_t present = 1;
  static constexpr size_t disturbed = 2;

  template <class Tree, class Probe, class Reader>
  static GRAIN_INLINE copied_value of(const Tree& tree, typename Tree::base_type& base,
                                      const Probe& probe, Reader reader) noexcept {
    const auto copy = [&]([[maybe_unused]] const auto* from, bool found) GRAIN_INLINE_LAMBDA {
      copied_value result{{}, size_t{found}};
      if constexpr (!std::is_same_v<Wanted, no_value>) racy_load(result.value, from);
      if (!validate<Tree>(base, reader.seen)) [[unlikely]] {
        return copied_value{{}, disturbed};
      }
      return result;
    };
    const auto miss = [&]() GRAIN_INLINE_LAMBDA {
      return copied_value{{}, validate<Tree>(base, reader.seen) ? absent : disturbed};
    };
    if constexpr (requires { base.items.peek(tree.context, probe, reader, copy, miss); }) {
      return base.items.peek(tree.context, probe, reader, copy, miss);
    } else {
      const auto* from = base.items.seek(tree.context, probe, reader).value;
      return from != nullptr ? copy(from, true) : miss();
    }
  }

  unchecked<Wanted> value;
  size_t outcome;  // A whole word, so that the two travel in registers as they are.
};

}  // namespace grain::detail::ca
