// The item of a node in the lock-free skip list. It always lies in a box, so that one
// compare-and-swap changes all of it. No transaction marks it; here a mark on null means doomed.
#pragma once

#include <grain/trees/cf/item.h>

namespace grain::detail::cf {

template <class Links, class Order, class V, class K = typename Order::key_type>
class lock_free_item : public boxed_item<Links, K, V, !exact_order<Order>> {
  using boxed = boxed_item<Links, K, V, !exact_order<Order>>;

 public:
  using boxed::boxed;
  using boxed::key_in;
  using typename boxed::box;

  [[nodiscard]] GRAIN_INLINE content look(commit_board&) const noexcept { return this->held(); }

  // False if the node is doomed. Otherwise `now` gets its box, or null.
  [[nodiscard]] GRAIN_INLINE bool read(box*& now) const noexcept {
    now = this->load();
    return !has_mark(now);
  }

  // For a node that is not linked yet.
  void begin_with(box* first) noexcept { this->box_.store(first, relaxed); }

  [[nodiscard]] GRAIN_INLINE bool replace(box* expected, box* fresh) noexcept {
    // Release: pairs with load() and with the acquire here, for the new box, or for the index
    // without a doomed node.
    return this->box_.compare_exchange(expected, fresh, acq_rel, relaxed);
  }

  // False unless the node was dead. Nothing revives it afterwards.
  [[nodiscard]] bool doom() noexcept { return replace(nullptr, with_mark<box>(nullptr)); }
};

}  // namespace grain::detail::cf
