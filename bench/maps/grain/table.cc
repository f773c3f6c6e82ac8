// The C table's two engines.
#include <string>

#include "bench/maps/enter.h"
#include "bench/table/adapter.h"

namespace grain::bench {
namespace {

template <uint32_t Engine>
bool enter_table(const char* name, const char* description) {
  return enter<table_adapter<Engine>, table_adapter<Engine, std::string>>(
             {.name = name, .description = description}) &&
         enter_keys<table_adapter<Engine>>(name);
}

const bool entered[] = {
    enter_table<GRAIN_TABLE_CA>("table_ca", "the C table with its CA engine"),
    enter_table<GRAIN_TABLE_LFCA>("table_lfca", "the C table with its LFCA engine"),
};

}  // namespace
}  // namespace grain::bench
