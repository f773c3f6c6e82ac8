// Stands in for the settings of <grain/trees/table/policies.h>, so that a small table adapts and
// frees its blobs.
#pragma once

#include "tests/verify/maps/policies.h"

namespace grain::detail::table {

#ifdef GRAIN_ATOMIC_BACKEND
using ca_engine_policy = verify::tiny_ca_policy;
using lfca_engine_policy = verify::tiny_lfca_policy;
inline constexpr size_t blob_batch_bytes = 64;
#else
using ca_engine_policy = verify::roomy_ca_policy<>;
using lfca_engine_policy = verify::roomy_lfca_policy;
inline constexpr size_t blob_batch_bytes = 512;
#endif

}  // namespace grain::detail::table
