// Deleting a range of keys, or all of them.
#include <grain/trees/table.h>
#include <grain/trees/table/arguments.h>
#include <grain/trees/table/attempt.h>

namespace grain::detail::table {
namespace {

// A range delete for an engine that has none. It must work in a full table, so of the last key that
// it deleted it remembers only the start. The next search may then begin too low, but only among
// keys that are gone.
class stepwise_delete {
 public:
  stepwise_delete(grain_table& table, const key_range& keys, size_t& deleted) noexcept
      : table_(table), keys_(keys), deleted_(deleted), passed_(keys.low) {}

  grain_status run() noexcept {
    status result = status::ok;
    if (!keys_.skips_low && !keys_.ends_before(keys_.low)) {
      result = with_retries(table_, true, [&] { return try_delete(keys_.low); });
    }
    while (result == status::ok) result = with_retries(table_, true, [&] { return try_next(); });
    return result == status::no_memory ? GRAIN_NO_MEMORY : GRAIN_OK;
  }

 private:
  // ok, even if the key is absent, or no_memory.
  status try_delete(bytes_view key) noexcept {
    edit job(table_, edit::kind::remove, key);
    const status result = table_.engine.write(table_, job);
    if (result != status::ok) return result == status::no_memory ? result : status::ok;
    job.commit();
    ++deleted_;
    return status::ok;
  }

  // The same for the next key, or not_found at the end of the range.
  status try_next() noexcept {
    status result = status::not_found;
    char start[sizeof(text_)];
    size_t size = 0;
    auto found = [&](bytes_view key, bytes_view) {
      if (keys_.ends_before(key)) return false;
      size = key.size();
      copy_bytes(start, {key.data(), size < sizeof(start) ? size : sizeof(start)});
      // A key that was copied whole is deleted outside this section, which holds up reclamation.
      result = size > sizeof(start) ? try_delete(key) : status::ok;
      return false;
    };
    table_.engine.nearest(table_, direction::ascending, &passed_, visitor::of(found));
    const bytes_view copy(start, size < sizeof(start) ? size : sizeof(start));
    if (result == status::ok && size == copy.size()) result = try_delete(copy);
    if (result == status::ok && passed_ < copy) {
      copy_bytes(text_, copy);
      passed_ = {text_, copy.size()};
    }
    return result;
  }

  grain_table& table_;
  const key_range& keys_;
  size_t& deleted_;
  bytes_view passed_;  // No key up to this one is left to delete.
  char text_[256];
};

}  // namespace
}  // namespace grain::detail::table

using namespace grain::detail::table;

grain_status grain_table_clear(grain_table* table) {
  if (const grain_status bad = check_change(table, nullptr, 0)) return bad;
  table->engine.clear(*table);
  collect(*table);  // There may be no later change to free the garbage.
  return GRAIN_OK;
}

grain_status grain_table_delete_range(grain_table* table, const void* low, size_t low_size,
                                      const void* high, size_t high_size, unsigned flags,
                                      size_t* deleted) {
  constexpr unsigned known = GRAIN_SCAN_EXCLUDE_LOW | GRAIN_SCAN_EXCLUDE_HIGH | GRAIN_SCAN_NO_HIGH;
  const bool bounded = (flags & GRAIN_SCAN_NO_HIGH) == 0;
  size_t unwanted = 0;
  size_t& count = deleted != nullptr ? *deleted : unwanted;
  count = 0;
  if (const grain_status bad = check_change(table, low, low_size)) return bad;
  if (const grain_status bad = check_key(high, bounded ? high_size : 0)) return bad;
  if ((flags & ~known) != 0) return GRAIN_BAD_OPTION;

  const grain::bytes_view highest(high, bounded ? high_size : 0);
  const key_range keys{.low = {low, low_size},
                       .high = bounded ? &highest : nullptr,
                       .skips_low = (flags & GRAIN_SCAN_EXCLUDE_LOW) != 0,
                       .skips_high = (flags & GRAIN_SCAN_EXCLUDE_HIGH) != 0};
  if (bounded && highest < keys.low) return GRAIN_OK;
  if (table->engine.erase_range == nullptr) return stepwise_delete(*table, keys, count).run();
  count = table->engine.erase_range(*table, keys);
  return GRAIN_OK;
}
