// Making a call again after memory has run out, since what it lacks may be the table's garbage.
#pragma once

#include <grain/trees/common/retry.h>
#include <grain/trees/table/edit.h>

namespace grain::detail::table {

inline bool collect(grain_table& table) noexcept {
  const bool blobs = table.blobs.collect();
  return table.engine.collect(table) || blobs;
}

inline bool may_hold_garbage(const grain_table& table) noexcept {
  return table.blobs.has_backlog() || table.engine.may_hold_garbage(table);
}

// Returns once(). A removal keeps trying: what it needs is in the LFCA tree's reserve, or on its
// way back there, unless a snapshot keeps it. Anything else gives up soon.
template <class Once>
GRAIN_INLINE status with_retries(grain_table& table, bool removes, Once once) noexcept {
  constexpr unsigned most_waits_for_snapshots = 16;
  constexpr retry_limits never{0, 0};
  const retry_limits limits = removes ? until_done : with_brief_waits;
  return retrying(
      once, [&] { return collect(table); }, table.memory.fails_fast() ? never : limits,
      table.blobs.scope(),
      [&](unsigned waits) {
        if (removes) return waits < most_waits_for_snapshots || table.snapshots.load(relaxed) == 0;
        return may_hold_garbage(table);
      });
}

// Sets `made` to make(), which returns null if memory has run out.
template <class T, class Make>
grain_status obtain(grain_table& table, T*& made, Make make) noexcept {
  const status result = with_retries(table, false, [&] {
    made = make();
    return made != nullptr ? status::ok : status::no_memory;
  });
  return result == status::ok ? GRAIN_OK : GRAIN_NO_MEMORY;
}

GRAIN_INLINE grain_status attempt(grain_table& table, edit& job) noexcept {
  const status result = with_retries(table, job.removes(), [&]() GRAIN_INLINE_LAMBDA {
    const status once = table.engine.write(table, job);
    return once != status::ok && job.refusal == GRAIN_NO_MEMORY ? status::no_memory : once;
  });
  if (result == status::ok) return GRAIN_OK;
  return result == status::no_memory ? GRAIN_NO_MEMORY : job.refusal;
}

GRAIN_INLINE grain_status run(grain_table& table, edit& job) noexcept {
  const grain_status result = attempt(table, job);
  if (result == GRAIN_OK) job.commit();
  return result;
}

}  // namespace grain::detail::table
