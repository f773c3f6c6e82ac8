// Naming misuse.
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/host.h>

// In debug builds, panics with `message` unless `condition` holds.
#define GRAIN_ASSERT(condition, message) \
  ((!::grain::detail::debug || (condition)) ? void() : ::grain_host_panic(message))
