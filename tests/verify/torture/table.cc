// The C table, with each engine.
#include "tests/verify/maps/table.h"

#include "tests/verify/maps/watched.h"
#include "tests/verify/torture/victim.h"

namespace grain::verify {
namespace {

const bool added[] = {
    torture_map_to_goals("ca_table", 8, table_kind<GRAIN_TABLE_CA>(), adaptation_goals),
    torture_map_to_goals("lfca_table", 8, table_kind<GRAIN_TABLE_LFCA>(), adaptation_goals),
};

}  // namespace
}  // namespace grain::verify
