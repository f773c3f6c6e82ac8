// The C table, with each engine.
#include "tests/verify/maps/table.h"

#include "tests/verify/maps/watched.h"
#include "tests/verify/scenarios/map.h"

namespace grain::verify {
namespace {

constexpr plan quick{
    .model = 2'000, .random = 6'000, .programs = 10, .bound = 1, .goals = adaptation_goals};

const bool added[] = {
    add_map("ca_table", table_kind<GRAIN_TABLE_CA>(), quick),
    add_map("lfca_table", table_kind<GRAIN_TABLE_LFCA>(), quick),
};

}  // namespace
}  // namespace grain::verify
