// Looking up one key. It writes nothing, and takes effect when it reads its base's word.
#pragma once

#include <grain/trees/entry.h>
#include <grain/trees/lfca/operation.h>

namespace grain::detail::lfca {

// Two words, as is its result, so both travel in registers.
template <class Tree, class Probe>
struct lookup {
  template <class Isa>
  GRAIN_INLINE auto operator()(Isa isa) const noexcept {
    const base* home = Tree::routes::base_for(op.tree.order, op.routes(), probe, isa);
    const auto at = Tree::container::find(op.tree.order, home->root(), probe, isa);
    return result{at.payload, at.found};
  }

  struct result {
    const typename Tree::slot* value;
    bool found;
  };

  const operation<Tree>& op;
  std::conditional_t<std::is_arithmetic_v<Probe>, Probe, const Probe&> probe;
};

template <class Tree, class Key>
GRAIN_INLINE auto search(const operation<Tree>& op, const Key& key) noexcept {
  const auto& probe = op.tree.order.probe(key);
  return with_isa<Tree::order_type::vectored>(
      lookup<Tree, std::remove_cvref_t<decltype(probe)>>{op, probe});
}

// Returns use(const Tree::slot*), which gets null if the key is absent. It may be slow.
template <class Tree, class Key, class Use>
GRAIN_INLINE auto read(Tree& tree, const Key& key, Use use) noexcept {
  const operation<Tree> op(tree);
  if (op.current == nullptr) return use(nullptr);
  const auto [value, found] = search(op, key);
  const auto* held = found ? value : nullptr;
  return op.end_at_rest([&]() GRAIN_INLINE_LAMBDA { return use(held); });
}

// `Wanted` is the value type, or no_value for presence alone.
template <class Wanted, class Tree, class Key>
GRAIN_INLINE optional<Wanted> look_up(Tree& tree, const Key& key) noexcept {
  const operation<Tree> op(tree);
  if (op.current == nullptr) return {};
  const auto [value, found] = search(op, key);
  if constexpr (is_plain_bytes<Wanted> && std::is_trivially_copyable_v<Wanted> &&
                sizeof(Wanted) <= cache_line) {
    return {only_if{found}, value};
  } else {
    return found ? optional<Wanted>(Tree::values::value_in(*value)) : optional<Wanted>();
  }
}

}  // namespace grain::detail::lfca
