// When a table adapts and reclaims. The checkers name a header with other settings, under which a
// few calls do what takes a real table thousands.
#pragma once

#include <grain/trees/ca_policy.h>
#include <grain/trees/lfca_policy.h>

#ifdef GRAIN_DETAIL_TABLE_POLICIES
#include GRAIN_DETAIL_TABLE_POLICIES
#else

namespace grain::detail::table {

using ca_engine_policy = ca_policy;
using lfca_engine_policy = lfca_policy;

// So many retired bytes on one CPU make a grace period worth its cost.
inline constexpr size_t blob_batch_bytes = size_t{64} << 10;

}  // namespace grain::detail::table

#endif
