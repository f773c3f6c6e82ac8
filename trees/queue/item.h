// A queue's items. A ticket, unique in the queue, makes equal priorities into distinct keys.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/keys/key_order.h>
#include <grain/trees/keys/plain_destructor.h>

#include <type_traits>

namespace grain::detail::queue {

template <class Priority>
struct ticketed {
  Priority priority;
  uint64_t ticket;
};

template <class Priority, class Compare>
struct ticket_order {
  GRAIN_INLINE bool operator()(const ticketed<Priority>& a, const ticketed<Priority>& b) const {
    if constexpr (std::is_arithmetic_v<Priority>) {
      // Searches and heaps are free of branches only if this is.
      unsigned before = compare(a.priority, b.priority) ? 1 : 0;
      unsigned after = compare(b.priority, a.priority) ? 1 : 0;
      __asm__("" : "+r"(before), "+r"(after));  // Or the compiler would find the branch again.
      return after < before + unsigned{a.ticket < b.ticket};
    } else {
      return compare(a.priority, b.priority) ||
             (a.ticket < b.ticket && !compare(b.priority, a.priority));
    }
  }

  GRAIN_INLINE bool compare(const Priority& a, const Priority& b) const { return order.less(a, b); }

  [[no_unique_address]] key_order<Priority, Compare> order;
};

}  // namespace grain::detail::queue

template <class Priority>
inline constexpr bool
    grain::detail::has_plain_destructor<grain::detail::queue::ticketed<Priority>> =
        grain::detail::has_plain_destructor<Priority>;
