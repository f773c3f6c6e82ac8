// The calls that take an array of keys.
#include <grain/trees/table.h>
#include <grain/trees/table/arguments.h>

using namespace grain::detail::table;

grain_status grain_table_put_many(grain_table* table, const grain_table_item* items, size_t count,
                                  size_t* stored) {
  if (stored != nullptr) *stored = 0;
  if (const grain_status bad = check_change(table, nullptr, 0)) return bad;
  if (lacks_data(items, count)) return GRAIN_NULL_POINTER;
  for (size_t i = 0; i < count; ++i) {
    if (const grain_status bad = check_key(items[i].key, items[i].key_size)) return bad;
    if (const grain_status bad = check_value(items[i].value, items[i].value_size)) return bad;
  }
  for (size_t i = 0; i < count; ++i) {
    const grain_table_item& item = items[i];
    const grain_status result =
        grain_table_put(table, item.key, item.key_size, item.value, item.value_size);
    if (result != GRAIN_OK) return result;
    if (stored != nullptr) *stored = i + 1;
  }
  return GRAIN_OK;
}

grain_status grain_table_get_many(grain_table* table, grain_table_lookup* lookups, size_t count) {
  if (const grain_status bad = check_call(table, nullptr, 0)) return bad;
  if (lacks_data(lookups, count)) return GRAIN_NULL_POINTER;
  for (size_t i = 0; i < count; ++i) {
    if (const grain_status bad = check_key(lookups[i].key, lookups[i].key_size)) return bad;
    if (lacks_data(lookups[i].buffer, lookups[i].capacity)) return GRAIN_NULL_POINTER;
  }
  // An engine may stay in a read section for the whole of its call.
  constexpr size_t most = 64;
  for (size_t first = 0; first < count; first += most) {
    const lookup_keys some{lookups + first, count - first < most ? count - first : most};
    for (size_t i = 0; i < some.count; ++i) {
      some.lookups[i].value_size = 0;
      some.lookups[i].status = GRAIN_NOT_FOUND;
    }
    table->engine.get_many(*table, some);
  }
  return GRAIN_OK;
}
