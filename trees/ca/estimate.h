// Estimating how many items a range has. It holds one base at a time, and is not atomic.
#pragma once

#include <grain/trees/ca/base_range.h>
#include <grain/trees/ca/descend_together.h>
#include <grain/trees/ca/items.h>
#include <grain/trees/node/sampling.h>

namespace grain::detail::ca {

// `so_far` is the estimate for the bases before this one.
template <class Tree, class From, class To>
size_t estimate_held(const Tree& tree, const typename Tree::base_type& base, const From* from,
                     const To* to, size_t so_far) noexcept {
  if constexpr (descends_in_steps<Tree>) {
    const auto root = base.items.start_descent(stable_reader<>{});
    // A rough guess does for a base that adds little to the sum.
    const size_t rough = sample_count(tree.context, root, from, to, 2);
    return rough < so_far / 32 ? rough : sample_count(tree.context, root, from, to, 64);
  } else if constexpr (requires { base.items.estimate(tree.context, from, to); }) {
    return base.items.estimate(tree.context, from, to);
  } else {
    size_t count = 0;
    base.items.template walk<direction::ascending>(
        tree.context, from, stable_reader<>{}, [&](typename Tree::run whole) {
          const size_t within = clip<direction::ascending>(tree.context, to, whole).size;
          count += within;
          return within == whole.size;
        });
    return count;
  }
}

template <class Tree, class Lo, class Hi>
size_t estimate_count(Tree& tree, const Lo& lo, const Hi& hi) noexcept {
  operation<Tree> op(tree);
  if (!tree.is_initialized()) return 0;
  const auto& from = tree.context.probe(lo);
  const auto& to = tree.context.probe(hi);
  const auto* end = __builtin_addressof(to);
  size_t count = 0;
  typename Tree::bounded_base at;
  // A base may have been joined with the last one, so it is counted from that one's bound.
  const auto count_from = [&](const auto& start) {
    at = lock_base(op, target{__builtin_addressof(start), aim::at}, access::read);
    count += estimate_held(tree, *at.base, __builtin_addressof(start), end, count);
    at.base->lock.unlock();
  };
  count_from(from);
  while (goes_on<direction::ascending>(tree, at, end)) count_from(tree.context.probe(*at.upper));
  return count;
}

}  // namespace grain::detail::ca
