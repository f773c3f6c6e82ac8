/* Choosing which of its optional system calls the Linux host makes. See docs/linux.md. */
#pragma once

#include <grain/lib/host.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Takes a list such as "-membarrier,+mbind", as the variable GRAIN_SYSTEM_CALLS does, and overrides
 * that variable for the calls that it names. Call it before a sandbox closes. Returns false, and
 * changes nothing, if it cannot read the list. */
bool grain_linux_system_calls(const char* choices) GRAIN_NOEXCEPT;

#ifdef __cplusplus
}
#endif
