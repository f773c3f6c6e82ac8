// Atomic scans and neighbour queries.
#pragma once

#include <grain/trees/lfca/range.h>

namespace grain::detail::lfca {

// `from` is where the scan starts, which is its upper bound if it descends.
template <direction Way, class Tree, class From, class To, class Visit>
GRAIN_INLINE status scan(Tree& tree, const From* from, const To* to, Visit visit) noexcept {
  bool cut_short = false;
  bool was_passed = false;  // Then there may be no later update to free what was kept for it.
  // After memory was reclaimed, the garbage's destructors may have changed a bound that is no copy.
  using K = typename Tree::key_type;
  using probe = typename Tree::order_type::probe_type;
  const bool may_retry =
      !Tree::calls_back || (from == nullptr && to == nullptr) ||
      (std::is_trivially_copyable_v<K> && std::is_same_v<From, probe> && std::is_same_v<To, probe>);
  bool tried = false;
  const status result = lfca::retrying(tree, [&]() GRAIN_INLINE_LAMBDA {
    if (std::exchange(tried, true) && !may_retry) return status::no_memory;
    operation<Tree> op(tree);
    if (op.current == nullptr) return status::ok;
    call_rest rest = op.prepare_rest();
    range<Tree, Way> roots(op, rest);
    link root = roots.open(from, to) ? roots.next() : 0;
    if (root == 0) return status::no_memory;
    auto&& each = Tree::values::on_slots(visit);
    const auto walk = [&]() GRAIN_INLINE_LAMBDA {
      return Tree::container::template walk<Way>(tree.order, root, from, to, each);
    };
    while (root != 0 && rest.during(walk)) {
      from = nullptr;
      root = roots.next();
    }
    cut_short = roots.was_cut_short();
    was_passed = rest.may_have_been_passed();
    return status::ok;
  });
  if (was_passed) [[unlikely]] {
    unless_nested<Tree::calls_back>(&tree.retired, [&] { tree.release_rests(); });
  }
  return cut_short ? status::no_memory : result;
}

// The first item from `from` on, as make(key, value); with `Strict`, the first beyond it. It
// neither writes nor allocates.
//
// If that takes several bases, it reads them again. Each update raises the version of its base's
// root, so equal sums mean that none has changed: the garbage of 2^32 updates, which this section
// would hold back, fits in no memory. It starts over only if another call has got on.
template <direction Way, bool Strict, class Tree, class From, class Make>
auto neighbour(Tree& tree, const From* from, Make make) noexcept {
  using container = typename Tree::container;
  using item = std::invoke_result_t<Make, decltype(*std::declval<typename Tree::leaf>().key(0)),
                                    const typename Tree::mapped_type&>;
  const operation<Tree> op(tree);
  while (op.current != nullptr) {
    const link routes = op.routes();
    typename Tree::route_path at;
    typename container::position item_at;
    at.template seek<Way>(tree.order, routes, from);
    uint32_t versions = 0;
    size_t count = 0;
    bool found = false;
    do {
      const link root = at.leaf->root();
      versions += container::header_of(root).version;
      found = container::template nearest<Way, Strict>(tree.order, root,
                                                       count++ == 0 ? from : nullptr, item_at);
    } while (!found && at.template step<Way>());

    if (count > 1) {
      at.template seek<Way>(tree.order, routes, from);
      for (; count != 0; --count, at.template step<Way>()) {
        versions -= container::header_of(at.leaf->root()).version;
      }
      if (versions != 0 || op.routes() != routes) continue;
    }
    if (!found) break;
    return optional<item>(
        make(*item_at.way.leaf->key(item_at.index), Tree::values::value_in(*item_at.value)));
  }
  return optional<item>();
}

}  // namespace grain::detail::lfca
