// What the function given to ca_map's transact() sees.
#pragma once

#include <grain/trees/ca/batch.h>
#include <grain/trees/common/transaction.h>

namespace grain::detail::ca {

template <class Tree>
using transaction =
    detail::transaction<typename Tree::key_type, typename Tree::mapped_type, batch<Tree>>;

}  // namespace grain::detail::ca
