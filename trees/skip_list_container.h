// The skip list with fat nodes, as a choice for ca_policy::container.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/seq/skip_list.h>

namespace grain {

// `Capacity` is the number of keys in a node, from 4 to 1024. Zero suits it to the key and value.
template <size_t Capacity = 0>
struct skip_list_container {
  static constexpr bool optimistic = true;

  template <class Context>
  using type = detail::skip_list<Context, Capacity>;
};

}  // namespace grain
