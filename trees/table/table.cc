// The functions of <grain/trees/table.h> for a table's life, single keys, neighbours and scans.
#include <grain/lib/process.h>
#include <grain/trees/table.h>
#include <grain/trees/table/arguments.h>
#include <grain/trees/table/attempt.h>

#include <cstddef>

namespace grain::detail::table {
namespace {

// Creation.

// What a struct_size of 0 stands for. It stays as it is when the struct grows.
constexpr size_t first_options_size =
    offsetof(grain_table_options, allocator_context) + sizeof(void*);

bool has_valid_placement(const grain_table_options& options) noexcept {
  if (options.placement > GRAIN_PLACE_ON_NODE) return false;
  if (options.placement != GRAIN_PLACE_LOCAL && options.allocate != nullptr) return false;
  return options.placement == GRAIN_PLACE_ON_NODE ? options.node < grain_host_extent().node
                                                  : options.node == 0;
}

// Takes the options of a program that was compiled against any release.
bool read_options(const grain_table_options* given, grain_table_options& options) noexcept {
  constexpr size_t least = offsetof(grain_table_options, byte_limit);
  constexpr size_t most = 1024;  // More is surely a struct that was never initialized.
  if (given == nullptr) return true;
  size_t size = 0;
  __builtin_memcpy(&size, given, sizeof(size));
  if (size == 0) size = first_options_size;
  if (size < least || size > most || size % alignof(grain_table_options) != 0) return false;
  for (size_t i = sizeof(options); i < size; ++i) {
    if (reinterpret_cast<const unsigned char*>(given)[i] != 0) return false;
  }
  __builtin_memcpy(&options, given, size < sizeof(options) ? size : sizeof(options));
  return options.engine <= GRAIN_TABLE_LFCA && options.reserved == 0 &&
         (options.flags & ~size_t{GRAIN_TABLE_FAIL_FAST}) == 0 &&
         (options.allocate == nullptr) == (options.deallocate == nullptr) &&
         has_valid_placement(options);
}

// Changes.

// Copying a longer value under a lock would hold up other writers for more than a moment.
constexpr size_t longest_locked_copy = 4096;

GRAIN_NOINLINE bool is_absent(grain_table& table, bytes_view key) noexcept {
  size_t size = 0;
  return table.engine.get(table, key, nullptr, 0, &size) == GRAIN_NOT_FOUND;
}

GRAIN_INLINE grain_status store(grain_table* table, edit::kind what, bytes_view key,
                                bytes_view value, bytes_view expected = {}) noexcept {
  if (const grain_status bad = check_change(table, key.data(), key.size())) return bad;
  if (const grain_status bad = check_value(value.data(), value.size())) return bad;
  if (const grain_status bad = check_value(expected.data(), expected.size())) return bad;
  edit job(*table, what, key);
  job.value = value;
  job.expected = expected;
  // A put is sure to need its blob, so it need not make it under a lock.
  if (what == edit::kind::put && value.size() > cell::inline_limit) job.copy_value();
  if (what == edit::kind::put_if_absent && value.size() > longest_locked_copy) {
    if (!is_absent(*table, key)) return GRAIN_EXISTS;
    job.copy_value();
  }
  return run(*table, job);
}

// Neighbours.

grain_status nearest(grain_table* table, direction way, const bytes_view* from,
                     grain_buffer* found_key, grain_buffer* found_value) noexcept {
  const bytes_view start = from != nullptr ? *from : bytes_view();
  if (const grain_status bad = check_call(table, start.data(), start.size())) return bad;
  grain_buffer* const buffers[] = {found_key, found_value};
  for (const grain_buffer* to : buffers) {
    if (to != nullptr && lacks_data(to->data, to->capacity)) return GRAIN_NULL_POINTER;
  }
  grain_status result = GRAIN_NOT_FOUND;
  auto deliver = [&](bytes_view key, bytes_view value) {
    const bytes_view parts[] = {key, value};
    result = GRAIN_OK;
    for (size_t i = 0; i < 2; ++i) {
      if (buffers[i] == nullptr) continue;
      buffers[i]->needed = parts[i].size();
      if (parts[i].size() > buffers[i]->capacity) result = GRAIN_SHORT_BUFFER;
    }
    for (size_t i = 0; i < 2 && result == GRAIN_OK; ++i) {
      if (buffers[i] == nullptr) continue;
      buffers[i]->size = parts[i].size();
      copy_bytes(buffers[i]->data, parts[i]);
    }
    return false;
  };
  table->engine.nearest(*table, way, from, visitor::of(deliver));
  return result;
}

// Scans.

grain_status scan(grain_table& table, bytes_view low, const bytes_view* high, unsigned flags,
                  visitor visit) noexcept {
  if (high != nullptr && *high < low) return GRAIN_OK;
  if (table.memory.is_overdrawn()) collect(table);  // The marks of earlier scans.
  const open_scans::scope inside(table.scans);
  const span keys = (flags & GRAIN_SCAN_REVERSE) != 0 ? span{direction::descending, high, &low}
                                                      : span{direction::ascending, &low, high};
  return table.engine.scan(table, keys, visit);
}

// A bound that a scan reads after it has called its visitor, which may overwrite the caller's
// bytes. A copy must not fail, so only a short one is made.
class own_bound {
 public:
  explicit own_bound(bytes_view given) noexcept : key_(given) {
    if (given.size() > sizeof(text_)) return;
    copy_bytes(text_, given);
    key_ = {text_, given.size()};
  }
  own_bound(const own_bound&) = delete;
  own_bound& operator=(const own_bound&) = delete;

  [[nodiscard]] bytes_view get() const noexcept { return key_; }

 private:
  char text_[256];
  bytes_view key_;
};

// A key above all that begin with a prefix: the prefix up to its last byte that is not 0xff, with
// that byte raised. It is the least such key unless the prefix had to be cut to fit.
class prefix_end {
 public:
  explicit prefix_end(bytes_view prefix) noexcept {
    size_t size = prefix.size() < sizeof(text_) ? prefix.size() : sizeof(text_);
    while (size != 0 && static_cast<unsigned char>(prefix.data()[size - 1]) == 0xff) --size;
    if (size == 0) return;
    __builtin_memcpy(text_, prefix.data(), size);
    ++text_[size - 1];
    key_ = {text_, size};
  }
  prefix_end(const prefix_end&) = delete;
  prefix_end& operator=(const prefix_end&) = delete;

  // Null if there is none.
  [[nodiscard]] const bytes_view* get() const noexcept { return key_.empty() ? nullptr : &key_; }

 private:
  unsigned char text_[256];
  bytes_view key_;
};

}  // namespace
}  // namespace grain::detail::table

using namespace grain::detail::table;
using grain::bytes_view;
using grain::direction;

const char* grain_status_text(grain_status status) {
  switch (status) {
    case GRAIN_OK:
      return "ok";
    case GRAIN_NOT_FOUND:
      return "key not found";
    case GRAIN_EXISTS:
      return "key already exists";
    case GRAIN_MISMATCH:
      return "value is not the expected one";
    case GRAIN_NO_MEMORY:
      return "out of memory, or at the byte limit";
    case GRAIN_SHORT_BUFFER:
      return "buffer is too short";
    case GRAIN_NULL_POINTER:
      return "null pointer";
    case GRAIN_TOO_LONG:
      return "key or value is too long";
    case GRAIN_BAD_OPTION:
      return "invalid or unknown option";
    case GRAIN_NOT_A_COUNTER:
      return "value is not an 8-byte counter";
    case GRAIN_OVERFLOW:
      return "counter would overflow";
    case GRAIN_REENTERED:
      return "called from a scan of the same table";
    case GRAIN_UNSUPPORTED:
      return "only a table on the LFCA engine has snapshots";
    case GRAIN_READ_ONLY:
      return "a snapshot cannot be changed";
    default:
      return "unknown status";
  }
}

grain_status grain_table_create(const grain_table_options* options, grain_table** out) {
  if (out == nullptr) return GRAIN_NULL_POINTER;
  *out = nullptr;
  grain_table_options chosen{};
  if (!read_options(options, chosen)) return GRAIN_BAD_OPTION;
  const engine& kind = chosen.engine == GRAIN_TABLE_LFCA ? lfca_engine : ca_engine;
  // The table may outlive the shared object that makes it.
  grain::detail::keep_loaded(&kind);
  const size_t size = block_size(kind);
  if (chosen.byte_limit != 0 && chosen.byte_limit < size) return GRAIN_NO_MEMORY;
  void* block = memory_source(chosen).allocate(size, alignof(grain_table));
  if (block == nullptr) return GRAIN_NO_MEMORY;

  *out = construct_table(block, kind, chosen, nullptr);
  kind.construct(**out);
  return GRAIN_OK;
}

void grain_table_destroy(grain_table* table) {
  if (table == nullptr) return;
  if (table->scans.include_caller()) {
    grain_host_panic("grain_table_destroy: called from a scan of the same table");
  }
  if (table->cursors.load(grain::relaxed) != 0 || table->snapshots.load(grain::relaxed) != 0) {
    grain_host_panic("grain_table_destroy: a cursor or a snapshot of the table is left");
  }
  grain_table* const origin = table->origin;
  const memory_source source = table->memory.source();
  const size_t size = block_size(table->engine);
  table->engine.destroy(*table);
  table->~grain_table();
  if (origin != nullptr) return origin->memory.deallocate(table, size, alignof(grain_table));
  source.deallocate(table, size, alignof(grain_table));
}

grain_status grain_table_snapshot(grain_table* table, grain_table** out) {
  if (out == nullptr) return GRAIN_NULL_POINTER;
  *out = nullptr;
  if (const grain_status bad = check_call(table, nullptr, 0)) return bad;
  if (table->engine.snapshot == nullptr) return GRAIN_UNSUPPORTED;
  return obtain(*table, *out, [&] { return table->engine.snapshot(*table); });
}

grain_status grain_table_put(grain_table* table, const void* key, size_t key_size,
                             const void* value, size_t value_size) {
  return store(table, edit::kind::put, {key, key_size}, {value, value_size});
}

grain_status grain_table_put_if_absent(grain_table* table, const void* key, size_t key_size,
                                       const void* value, size_t value_size) {
  return store(table, edit::kind::put_if_absent, {key, key_size}, {value, value_size});
}

grain_status grain_table_compare_and_swap(grain_table* table, const void* key, size_t key_size,
                                          const void* expected, size_t expected_size,
                                          const void* desired, size_t desired_size) {
  return store(table, edit::kind::swap, {key, key_size}, {desired, desired_size},
               {expected, expected_size});
}

grain_status grain_table_get(grain_table* table, const void* key, size_t key_size, void* buffer,
                             size_t capacity, size_t* value_size) {
  if (const grain_status bad = check_call(table, key, key_size)) return bad;
  if (value_size == nullptr || lacks_data(buffer, capacity)) return GRAIN_NULL_POINTER;
  return table->engine.get(*table, {key, key_size}, buffer, capacity, value_size);
}

grain_status grain_table_visit(grain_table* table, const void* key, size_t key_size,
                               grain_table_visitor visit, void* context) {
  if (const grain_status bad = check_call(table, key, key_size)) return bad;
  if (visit == nullptr) return GRAIN_NULL_POINTER;
  grain_status result = GRAIN_NOT_FOUND;
  auto show = [&](bytes_view found, bytes_view value) {
    result = GRAIN_OK;
    visitor{visit, context}(found, value);
    return false;
  };
  const open_scans::scope inside(table->scans);
  table->engine.visit(*table, {key, key_size}, visitor::of(show));
  return result;
}

grain_status grain_table_delete(grain_table* table, const void* key, size_t key_size) {
  if (const grain_status bad = check_change(table, key, key_size)) return bad;
  edit job(*table, edit::kind::remove, {key, key_size});
  return run(*table, job);
}

grain_status grain_table_take(grain_table* table, const void* key, size_t key_size, void* buffer,
                              size_t capacity, size_t* value_size) {
  if (const grain_status bad = check_change(table, key, key_size)) return bad;
  if (value_size == nullptr || lacks_data(buffer, capacity)) return GRAIN_NULL_POINTER;
  edit job(*table, edit::kind::remove, {key, key_size});
  job.capacity = capacity;
  const grain_status result = attempt(*table, job);
  if (result == GRAIN_SHORT_BUFFER) *value_size = job.found_size;
  if (result != GRAIN_OK) return result;
  copy_out(job.before.view(), buffer, capacity, value_size);  // Its blob is not yet retired.
  job.commit();
  return GRAIN_OK;
}

grain_status grain_table_add(grain_table* table, const void* key, size_t key_size, int64_t amount,
                             int64_t* sum) {
  if (const grain_status bad = check_change(table, key, key_size)) return bad;
  edit job(*table, edit::kind::add, {key, key_size});
  job.amount = amount;
  const grain_status result = run(*table, job);
  if (result == GRAIN_OK && sum != nullptr) *sum = job.sum;
  return result;
}

grain_status grain_table_first(grain_table* table, grain_buffer* found_key,
                               grain_buffer* found_value) {
  return nearest(table, direction::ascending, nullptr, found_key, found_value);
}

grain_status grain_table_last(grain_table* table, grain_buffer* found_key,
                              grain_buffer* found_value) {
  return nearest(table, direction::descending, nullptr, found_key, found_value);
}

grain_status grain_table_next(grain_table* table, const void* key, size_t key_size,
                              grain_buffer* found_key, grain_buffer* found_value) {
  const bytes_view from(key, key_size);
  return nearest(table, direction::ascending, &from, found_key, found_value);
}

grain_status grain_table_prev(grain_table* table, const void* key, size_t key_size,
                              grain_buffer* found_key, grain_buffer* found_value) {
  const bytes_view from(key, key_size);
  return nearest(table, direction::descending, &from, found_key, found_value);
}

grain_status grain_table_scan(grain_table* table, const void* low, size_t low_size,
                              const void* high, size_t high_size, unsigned flags,
                              grain_table_visitor visit, void* context) {
  constexpr unsigned exclusions = GRAIN_SCAN_EXCLUDE_LOW | GRAIN_SCAN_EXCLUDE_HIGH;
  const bool bounded = (flags & GRAIN_SCAN_NO_HIGH) == 0;
  if (const grain_status bad = check_call(table, low, low_size)) return bad;
  if (bounded) {
    if (const grain_status bad = check_key(high, high_size)) return bad;
  }
  if (visit == nullptr) return GRAIN_NULL_POINTER;
  if ((flags & ~(exclusions | GRAIN_SCAN_REVERSE | GRAIN_SCAN_NO_HIGH)) != 0) {
    return GRAIN_BAD_OPTION;
  }

  const bool reverse = (flags & GRAIN_SCAN_REVERSE) != 0;
  const bool skips_low = (flags & GRAIN_SCAN_EXCLUDE_LOW) != 0;
  const bool skips_high = (flags & GRAIN_SCAN_EXCLUDE_HIGH) != 0 && bounded;
  const bytes_view given[] = {{low, low_size}, {high, bounded ? high_size : 0}};
  const bytes_view start = given[reverse ? 1 : 0];
  const own_bound end(given[reverse ? 0 : 1]);
  const visitor user{visit, context};
  bool skips_start = reverse ? skips_high : skips_low;  // Only the first item can be at the start.
  const bool skips_end = reverse ? skips_low : skips_high;
  auto skip_ends = [&](bytes_view key, bytes_view value) {
    return (std::exchange(skips_start, false) && key == start) || (skips_end && key == end.get()) ||
           user(key, value);
  };
  const bytes_view highest = reverse ? start : end.get();
  return scan(*table, reverse ? end.get() : start, bounded ? &highest : nullptr, flags,
              skips_low || skips_high ? visitor::of(skip_ends) : user);
}

grain_status grain_table_scan_prefix(grain_table* table, const void* prefix, size_t prefix_size,
                                     unsigned flags, grain_table_visitor visit, void* context) {
  if (const grain_status bad = check_call(table, prefix, prefix_size)) return bad;
  if (visit == nullptr) return GRAIN_NULL_POINTER;
  if ((flags & ~unsigned{GRAIN_SCAN_REVERSE}) != 0) return GRAIN_BAD_OPTION;

  const own_bound own({prefix, prefix_size});
  const bytes_view start = own.get();
  const prefix_end end(start);
  const visitor user{visit, context};
  auto only_matches = [&](bytes_view key, bytes_view value) {
    const bool matches = key.size() >= prefix_size && bytes_view(key.data(), prefix_size) == start;
    // The others are all above the matches, which a scan in reverse has yet to reach.
    return matches ? user(key, value) : flags == GRAIN_SCAN_REVERSE;
  };
  return scan(*table, start, end.get(), flags, visitor::of(only_matches));
}

grain_status grain_table_size(const grain_table* table, size_t* items) {
  if (table == nullptr || items == nullptr) return GRAIN_NULL_POINTER;
  *items = table->engine.size(*table);
  return GRAIN_OK;
}

grain_status grain_table_memory_used(const grain_table* table, size_t* bytes) {
  if (table == nullptr || bytes == nullptr) return GRAIN_NULL_POINTER;
  *bytes = (table->origin != nullptr ? table->origin : table)->memory.used();
  return GRAIN_OK;
}

grain_status grain_table_reclaim(grain_table* table) {
  if (const grain_status bad = check_change(table, nullptr, 0)) return bad;
  // Garbage that came during one grace period needs the next.
  constexpr unsigned periods = 2;
  collect(*table);
  for (unsigned waits = 0; waits < periods && may_hold_garbage(*table); ++waits) {
    if (!grain::detail::await_readers(table->blobs.scope(), false, waits)) break;
    collect(*table);
  }
  return GRAIN_OK;
}
