// Trying a call again after memory has run out, since what it lacks may be its own structure's
// garbage.
#pragma once

#include <grain/lib/backoff.h>
#include <grain/lib/status.h>
#include <grain/sync/read_section.h>
#include <grain/sync/scoped_period.h>

namespace grain::detail {

// How often a call is tried again, and how often it waits for readers when no garbage is ripe.
struct retry_limits {
  static constexpr unsigned none = ~0U;

  unsigned tries;
  unsigned waits;
};

inline constexpr retry_limits once_more{1, 0};
inline constexpr retry_limits without_waiting{2, 0};
inline constexpr retry_limits with_brief_waits{32, 3};
inline constexpr retry_limits until_done{retry_limits::none, retry_limits::none};

// Waits until the garbage of this moment is ripe. False if it cannot, or gave up.
GRAIN_COLD inline bool await_readers(const void* scope, bool patient,
                                     unsigned earlier_waits) noexcept {
  constexpr unsigned most_naps = 200;
  if (in_read_section()) return false;
  if (patient) nap_between_tries(earlier_waits);
  auto period = scoped_period::start();
  unsigned naps = 0;
  for (backoff wait; !period.elapsed(scope, true); wait.pause()) {
    if (!patient && wait.is_napping() && ++naps > most_naps) return false;
  }
  return true;
}

// Returns attempt(), once that is not no_memory or the limits are reached. In between, reclaim()
// frees what it can and returns whether there was any; if not, may_help(waits so far) says whether
// to wait for the readers of `scope`.
template <class Attempt, class Reclaim, class MayHelp>
GRAIN_INLINE status retrying(Attempt attempt, Reclaim reclaim, retry_limits limits,
                             const void* scope, MayHelp may_help) noexcept {
  const bool patient = limits.waits == retry_limits::none;
  for (unsigned waits = 0;;) {
    const status result = attempt();
    if (result != status::no_memory || limits.tries == 0) [[likely]] {
      return result;
    }
    if (!patient) --limits.tries;
    if (reclaim()) continue;
    if (limits.waits == 0) return result;
    if (waits == limits.waits || !may_help(waits) || !await_readers(scope, patient, waits)) {
      limits.tries = 0;  // Once more, since another thread may have collected the garbage.
    }
    ++waits;
  }
}

template <class Attempt, class Reclaim>
GRAIN_INLINE status retrying(Attempt attempt, Reclaim reclaim,
                             retry_limits limits = without_waiting) noexcept {
  return retrying(attempt, reclaim, limits, nullptr, [](unsigned) { return false; });
}

}  // namespace grain::detail
