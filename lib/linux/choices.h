// Which of its optional system calls the host may make. All copies of grain share the answer.
#pragma once

#include <cstdint>

#pragma GCC visibility push(hidden)

namespace grain::detail::linux_host {

enum class optional_call {
  membarrier,
  madvise,
  mbind,
  openat,
  getcpu,
  sched_getaffinity,
  sched_setaffinity
};

enum class choice { none, avoid, allow };

// `choices` has two bits for each call.
constexpr choice choice_in(uint32_t choices, optional_call call) noexcept {
  return static_cast<choice>(choices >> 2 * static_cast<unsigned>(call) & 3);
}

choice choice_for(optional_call call) noexcept;

inline bool may_call(optional_call call) noexcept { return choice_for(call) != choice::avoid; }

}  // namespace grain::detail::linux_host

#pragma GCC visibility pop
