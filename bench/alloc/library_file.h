// Checking a shared library's file before the dynamic loader gets it, whose messages are vague.
#pragma once

#include <string>

namespace grain::bench {

// The path as LD_PRELOAD can take it, for the children of this process. Throws an `error` that
// starts with `name` unless the file is a shared library for this machine.
std::string preloadable(const std::string& path, const std::string& name);

}  // namespace grain::bench
