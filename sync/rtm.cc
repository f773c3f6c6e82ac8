#include <grain/sync/rtm.h>

#if defined(__x86_64__)
#include <cpuid.h>
#endif

namespace grain::detail {

constinit rtm_support the_rtm_support;

bool detect_rtm() noexcept {
  bool usable = false;
#if defined(__x86_64__)
  unsigned eax = 0;
  unsigned ebx = 0;
  unsigned ecx = 0;
  unsigned edx = 0;
  usable = __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) != 0 && rtm_is_usable(ebx, edx);
#endif
  using enum rtm_support::answer;
  the_rtm_support.known.store(usable ? present : missing, relaxed);
  return usable;
}

}  // namespace grain::detail
