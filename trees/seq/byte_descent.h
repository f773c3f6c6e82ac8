// A place on the way down a byte_btree, as in seq/btree_descent.h. A leaf takes one more step:
//
//     aim()      asks for the records that arrive() will compare
#pragma once

#include <grain/trees/node/byte_node.h>
#include <grain/trees/node/sampling.h>
#include <grain/trees/persistent/node.h>

namespace grain::detail {

template <class Order, class Leaf, class Branch, class V>
struct byte_descent {
  using link = persistent::link;

  [[nodiscard]] GRAIN_INLINE bool is_at_branch() const noexcept {
    return to != 0 && !persistent::is_leaf(to);
  }

  template <class Probe, class Reader>
  GRAIN_INLINE void choose(const Order& order, const Probe& probe, Reader reader) noexcept {
    auto* parent = persistent::as<Branch>(to);
    chosen = parent->payload(parent->child_for(order, probe, reader));
    __builtin_prefetch(chosen);
  }

  template <class Reader>
  GRAIN_INLINE bool follow(Reader reader) noexcept {
    to = Reader::optimistic ? racy_value(chosen) : *chosen;
    if (!reader.valid()) [[unlikely]] {
      to = 0;
    } else if (persistent::is_leaf(to)) {
      Leaf::prefetch_keys(persistent::as<Leaf>(to));
    } else {
      Branch::prefetch_keys(persistent::as<Branch>(to));
    }
    return is_at_branch();
  }

  template <class Probe, class Reader>
  GRAIN_INLINE void aim(const Order&, const Probe& probe, Reader reader) const noexcept {
    if (to != 0) persistent::as<Leaf>(to)->prefetch_match(probe, reader);
  }

  template <class Probe, class Reader>
  GRAIN_INLINE V* arrive(const Order& order, const Probe& probe, Reader reader) const noexcept {
    if (to == 0) return nullptr;
    const node_position<V> at = persistent::as<Leaf>(to)->find(order, probe, reader);
    __builtin_prefetch(at.payload);
    return select<V>(at.found, at.payload, nullptr);
  }

  GRAIN_INLINE void load_leaf() const noexcept { Leaf::prefetch(persistent::as<Leaf>(to)); }

  [[nodiscard]] byte_descent child(size_t i) const noexcept {
    return {*persistent::as<Branch>(to)->payload(i)};
  }

  template <class From, class To>
  [[nodiscard]] slot_span span(const Order& order, const From* from, const To* end) const noexcept {
    if (to == 0) return {};
    return is_at_branch() ? branch_span(order, *persistent::as<Branch>(to), from, end)
                          : leaf_span(order, *persistent::as<Leaf>(to), from, end);
  }

  link to;
  link* chosen = nullptr;
};

}  // namespace grain::detail
