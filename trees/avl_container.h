// The CA paper's AVL tree, as a choice for ca_policy::container. Items never move in memory, which
// suits values that are very large or costly to move.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/seq/avl_tree.h>

namespace grain {

struct avl_container {
  static constexpr bool optimistic = true;

  template <class Context>
  using type = detail::avl_tree<Context>;
};

}  // namespace grain
