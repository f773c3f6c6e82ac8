// The checks of a call's arguments.
#pragma once

#include <grain/trees/table/state.h>

namespace grain::detail::table {

GRAIN_INLINE grain_status check_bytes(const void* data, size_t size, size_t most) noexcept {
  if (data == nullptr && size != 0) return GRAIN_NULL_POINTER;
  return size > most ? GRAIN_TOO_LONG : GRAIN_OK;
}

GRAIN_INLINE grain_status check_key(const void* key, size_t size) noexcept {
  return check_bytes(key, size, GRAIN_TABLE_MAX_KEY_SIZE);
}

GRAIN_INLINE grain_status check_value(const void* value, size_t size) noexcept {
  return check_bytes(value, size, GRAIN_TABLE_MAX_VALUE_SIZE);
}

GRAIN_INLINE grain_status check_call(const grain_table* table, const void* key,
                                     size_t key_size) noexcept {
  if (table == nullptr) return GRAIN_NULL_POINTER;
  if (const grain_status bad = check_key(key, key_size)) return bad;
  return table->scans.include_caller() ? GRAIN_REENTERED : GRAIN_OK;
}

GRAIN_INLINE grain_status check_change(const grain_table* table, const void* key,
                                       size_t key_size) noexcept {
  if (const grain_status bad = check_call(table, key, key_size)) return bad;
  return table->origin != nullptr ? GRAIN_READ_ONLY : GRAIN_OK;
}

GRAIN_INLINE bool lacks_data(const void* buffer, size_t capacity) noexcept {
  return buffer == nullptr && capacity != 0;
}

}  // namespace grain::detail::table
